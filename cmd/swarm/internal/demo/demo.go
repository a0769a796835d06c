// Package demo sets the stage for swarm demo: a small Go repository with a
// remote, its tasks, and a scripted model that knows how to do them.
package demo

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/rogpeppe/go-internal/txtar"

	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/tasks"
)

var (
	//go:embed tasks.yaml
	taskFile string // a copy of tasks.example.yaml, which embed cannot reach
	//go:embed project.txtar
	project []byte
	//go:embed script.txtar
	script []byte
)

// Demo is a repository with tasks to do.
type Demo struct {
	File     *tasks.File
	Checkout scratch.Repo
}

// New makes the repository in a new temporary folder, which it leaves there.
func New() (*Demo, error) {
	dir, err := os.MkdirTemp("", "swarm-demo-")
	if err != nil {
		return nil, err
	}
	files := scratch.Files{"tasks.yaml": taskFile}
	for _, f := range txtar.Parse(project).Files {
		files[f.Name] = string(f.Data)
	}
	_, checkout, err := scratch.New(dir, files)
	if err != nil {
		return nil, err
	}
	f, err := tasks.Load(filepath.Join(string(checkout), "tasks.yaml"))
	if err != nil {
		return nil, err
	}
	f.Repo, f.Agents = string(checkout), map[string]tasks.Agent{}
	return &Demo{f, checkout}, nil
}

// Script gives the tasks to a scripted model. The caller closes it.
func (d *Demo) Script() (*scripted.Server, error) {
	server, err := scripted.Start()
	if err != nil {
		return nil, err
	}
	steps := map[string][]scripted.Step{}
	for _, section := range txtar.Parse(script).Files {
		words, text := strings.Fields(section.Name), string(section.Data)
		arguments := []string{map[string]string{"write_file": "content", "run_command": "command", "finish": "summary"}[words[1]], text}
		if len(words) > 2 {
			arguments = append(arguments, "path", words[2])
		}
		steps[words[0]] = append(steps[words[0]], scripted.Call(words[1], arguments...))
	}
	for i, t := range d.File.Tasks {
		if t.Run == "" {
			name := "scripted-" + t.ID
			server.Script(name, steps[t.ID])
			d.File.Agents[name] = tasks.Agent{Model: name, BaseURL: server.URL()}
			d.File.Tasks[i].Agent = []string{name}
		}
	}
	return server, nil
}

// Result pulls what has landed, and describes it.
func (d *Demo) Result() (string, error) {
	if _, err := d.Checkout.Git("pull", "--ff-only"); err != nil {
		return "", err
	}
	history, err := d.Checkout.Git("log", "--format=  %h %<(20)%s %(trailers:key=Swarm-Task,separator=%x20)")
	if err != nil {
		return "", err
	}
	additions, err := d.Checkout.Git("grep", "-h", "^- ", "README.md")
	return fmt.Sprintf("\nThe history of main:\n%s\nTwo tasks added to this list in README.md at the same time:\n%s\n"+
		"The repository is in %s\nThere, try swarm status, swarm show initials, or swarm report.\n", history, additions, d.Checkout), err
}
