// Package scaffold makes the files that get a user started: a first task file,
// a nightly job, and completion for a shell. It writes nothing itself.
//
// Start with [Site.Files].
package scaffold

import (
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"time"

	"go.yaml.in/yaml/v3"

	"example.com/swarm/internal/known"
	"example.com/swarm/internal/workspace/detect"
	"example.com/swarm/tasks"
)

const taskFile = "tasks.yaml"

// Site is where the files are for.
type Site struct {
	Dir     string // the folder of the task file
	Top     string // the top of the checkout around it, or else Dir
	InRepo  bool
	Project detect.Project // the one around Dir
}

// File is a file to be written.
type File struct {
	Path string
	Text string
	Next string // what the user should do about it
}

// Files returns a task file and, if nightly is "github" or "systemd", a job that
// runs it. A job can be had for a task file that exists. Any other file that
// exists is an error.
func (s Site) Files(nightly string) ([]File, error) {
	var makers []func() ([]File, error)
	if nightly == "" || !exists(filepath.Join(s.Dir, taskFile)) {
		makers = append(makers, func() ([]File, error) { return s.tasks(nightly != "") })
	}
	switch nightly {
	case "":
	case "github":
		makers = append(makers, s.workflow)
	case "systemd":
		makers = append(makers, s.units)
	default:
		return nil, fmt.Errorf("--nightly is %q\nhint: say --nightly github or --nightly systemd", nightly)
	}
	var files []File
	for _, maker := range makers {
		more, err := maker()
		if err != nil {
			return nil, err
		}
		files = append(files, more...)
	}
	for _, f := range files {
		if exists(f.Path) {
			return nil, fmt.Errorf("%s exists, and init never overwrites a file\nhint: edit it, or move it away first", f.Path)
		}
	}
	return files, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// waitAdvice is for a task file that was written for the daytime. A new one waits long enough.
func (s Site) waitAdvice() string {
	if f, err := tasks.Load(filepath.Join(s.Dir, taskFile)); err != nil || f.Limits.Wait >= time.Hour {
		return ""
	}
	return "\nWith limits: {wait: 4h} in the task file, a night's run sits out an agent's usage limit."
}

func (s Site) workflow() ([]File, error) {
	if !s.InRepo {
		return nil, fmt.Errorf("%s is not in a git repository\nhint: a workflow belongs in the checkout that it works on", s.Dir)
	}
	dir, err := filepath.EvalSymlinks(s.Dir) // as git has done for Top
	if err != nil {
		return nil, err
	}
	path, err := filepath.Rel(s.Top, filepath.Join(dir, taskFile))
	if err != nil {
		return nil, err
	}
	keys, err := s.keyNames()
	if err != nil {
		return nil, err
	}
	text, err := render("workflow.yml", struct {
		TaskFile string
		Keys     []string
	}{path, keys})
	next := "Commit it with the task file, do what its first lines ask, then try it: gh workflow run swarm.yml" + s.waitAdvice()
	return []File{{filepath.Join(s.Top, ".github", "workflows", "swarm.yml"), text, next}}, err
}

// noSecret matches the variables that a job has anyway, and that a missing secret
// would empty, and the names that no secret can have.
var noSecret = regexp.MustCompile(`^((?i:GITHUB_).*|(RUNNER|ACTIONS)_.*|CI|HOME|PATH|USER|LANG|TASK_FILE|SWARM_MODEL|OPENAI_BASE_URL|\d.*|.*\W.*|)$`)

// keyNames lists the variables in which the task file's agents look for keys, and
// those that its sandboxes are given.
func (s Site) keyNames() ([]string, error) {
	names := []string{"OPENAI_API_KEY"}
	f, err := tasks.Load(filepath.Join(s.Dir, taskFile))
	if errors.Is(err, os.ErrNotExist) {
		return names, nil
	} else if err != nil {
		return nil, err
	}
	names = append(names, f.Sandbox.Env...)
	for _, a := range f.Agents {
		names = append(append(names, a.APIKeyEnv), a.Sandbox.Env...)
		if program, ok := known.Find(a.Use); ok && a.APIKeyEnv == "" {
			for _, provider := range program.ProvidersOf(a.Model) {
				names = append(names, provider.KeyEnv)
			}
		}
	}
	for _, t := range f.Tasks {
		if names = append(names, t.Sandbox.Env...); t.Each != nil {
			names = append(names, t.Each.Sandbox.Env...)
		}
	}
	names = slices.DeleteFunc(names, noSecret.MatchString)
	slices.Sort(names)
	return slices.Compact(names), nil
}

var notInUnit = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// units go with the user's other units, since they name paths of this machine.
func (s Site) units() ([]File, error) {
	config, errConfig := os.UserConfigDir()
	program, errProgram := os.Executable()
	if err := errors.Join(errConfig, errProgram); err != nil {
		return nil, err
	}
	if strings.Contains(s.Dir, "\n") {
		return nil, fmt.Errorf("a unit cannot name the folder %q\nhint: take the line break out of its name", s.Dir)
	}
	name := fmt.Sprintf("swarm-%.40s-%.2x", notInUnit.ReplaceAllString(filepath.Base(s.Dir), "-"), sha256.Sum256([]byte(s.Dir)))
	data := struct{ Dir, Program, Path, Keys string }{s.Dir, program, os.Getenv("PATH"), filepath.Join(config, "swarm", "env")}
	service, errService := render("swarm.service", data)
	timer, errTimer := render("swarm.timer", data)
	path := filepath.Join(config, "systemd", "user", name)
	return []File{
		{path + ".service", service, "Put SWARM_MODEL and your keys, as NAME=value, in a file that only you can read: " + data.Keys},
		{path + ".timer", timer, "Start it: systemctl --user enable --now " + name + ".timer\nTo have it run while you are logged out: loginctl enable-linger" + s.waitAdvice()},
	}, errors.Join(errService, errTimer)
}

// Completion returns the completion script for "bash" or "zsh".
func Completion(shell string) (string, error) { return render("completion."+shell, nil) }

//go:embed templates
var templates embed.FS

func render(name string, data any) (string, error) {
	// Braces and square brackets are taken, by workflows and by shells.
	t, err := template.New(name).Delims("«", "»").Funcs(template.FuncMap{
		"yaml": func(s string) (string, error) {
			text, err := yaml.Marshal(s)
			return strings.TrimSpace(string(text)), err
		},
		"quote": strconv.Quote,
		"unit":  strings.NewReplacer("%", "%%").Replace,
	}).ParseFS(templates, "templates/"+name)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = t.Execute(&text, data)
	return text.String(), err
}
