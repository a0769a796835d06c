package workspace

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/advice"
	"example.com/swarm/internal/script"
	"example.com/swarm/internal/workspace/detect"
)

// Here returns the top of the checkout around the current folder, or else that
// folder.
func Here(ctx context.Context) (dir string, inRepo bool) {
	dir, _ = os.Getwd()
	if top, err := gitops.Top(ctx, dir); err == nil {
		return top, true
	}
	return dir, false
}

// Standing returns the current folder as a path from the top of a checkout, or "." if it is outside.
func Standing(checkout string) string {
	here, _ := os.Getwd()
	here, _ = filepath.EvalSymlinks(here) // as git has done for the top
	if rest, err := filepath.Rel(checkout, here); err == nil && checkout != "" && filepath.IsLocal(rest) {
		return rest
	}
	return "."
}

// ProjectHere returns the project around the current folder, with no fetch: as
// the checkout last saw the tip, or as the files are if nothing is committed.
func ProjectHere(ctx context.Context) detect.Project {
	top, _ := Here(ctx)
	project := detect.Folder(top)
	if files, read := gitops.LastSeen(ctx, top); len(files) > 0 {
		project = detect.New(read, func() []string { return files })
	}
	return project.Around(Standing(top))
}

// Partial is the warning for a check that was detected below the root, or else "".
func Partial(project detect.Project) string {
	if project.Dir() == "." {
		return ""
	}
	return "the check covers only " + project.Dir() + ", the project around the current folder; paths and commands still count from the repository's root"
}

// NoCheck is the error for a project in which no check was found.
func NoCheck(ctx context.Context, project detect.Project) error {
	lines := []string{
		"no check was given, and none was found for " + detect.Kinds,
		"hint: name the command that must pass before each push, with " + advice.Setting(ctx, "check", ""),
	}
	below := project.Below()
	for _, p := range below[:min(len(below), 10)] {
		lines = append(lines, "hint: for the project in "+p.Dir()+", start swarm there or name "+p.Check())
	}
	return errors.New(strings.Join(lines, "\n"))
}

// Missing lists the programs that commands call, that are not on PATH, and that setup does not seem to install.
func Missing(commands, setup string) []string {
	return slices.DeleteFunc(script.Programs(commands), func(program string) bool {
		installed := regexp.MustCompile(`\b(install|add)\b[^&|;\n]*\b` + regexp.QuoteMeta(program) + `\b`)
		if installed.MatchString(setup) || detect.Provides(setup, program) {
			return true
		}
		return slices.ContainsFunc(filepath.SplitList(os.Getenv("PATH")), func(dir string) bool {
			info, err := os.Stat(filepath.Join(dir, program))
			return err == nil && !info.IsDir() && info.Mode()&0o111 != 0
		})
	})
}
