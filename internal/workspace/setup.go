package workspace

import (
	"context"
	"fmt"
	"os"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/script"
	"example.com/swarm/internal/workspace/detect"
	"example.com/swarm/tasks"
)

// SetupError is a setup command that failed.
type SetupError struct{ Command, Output string }

func (e *SetupError) Error() string { return fmt.Sprintf("setup (%s) fails:\n%s", e.Command, e.Output) }

// Project reads the files of a commit, for detection.
func (p *Pool) Project(commit gitops.Hash) detect.Project {
	return func(name string) (string, error) { return p.Store.ReadFile(commit, name) }
}

// prepare checks the commit out. What an earlier setup made stays if it came
// from the same command and inputs, and no one has touched it since.
func (w *Workspace) prepare(ctx context.Context, f *tasks.File) error {
	setup := f.Setup
	if setup == nil {
		// Each commit is asked, since a task may add a project's first dependency.
		setup = &tasks.Setup{Run: w.pool.Project(w.commit).Setup(f.Check)}
	}
	if setup.Run == "" {
		return w.empty(ctx)
	}
	inputs, err := w.pool.Store.Fingerprint(w.commit, func(path string) bool {
		if len(setup.Inputs) > 0 {
			return setup.Inputs.Match(path)
		}
		return detect.Inputs.Match(path) || script.Names(setup.Run, path)
	})
	if err != nil {
		return err
	}
	key := inputs + " " + setup.Run
	if w.made = readManifest(w.Notes); w.made.Key == key {
		if intact, err := w.reuse(ctx); err != nil || intact {
			return err
		}
	}
	if err := w.empty(ctx); err != nil {
		return err
	}
	online := f.Sandbox.With(tasks.Sandbox{Network: true})
	result, err := w.run(ctx, online, sandbox.Command{Script: setup.Run, Timeout: f.Limits.Check})
	if err != nil {
		return err
	}
	if !result.OK() {
		return &SetupError{setup.Run, result.String()}
	}
	w.SetupOutput = &result.Output
	return w.record(ctx, key)
}

// empty leaves only the commit and the copies.
func (w *Workspace) empty(ctx context.Context) error {
	w.made = manifest{}
	if err := os.Remove(w.Notes); err != nil && !os.IsNotExist(err) {
		return err
	}
	return w.reset(ctx, func(string) bool { return false })
}

// reuse keeps what setup made, and reports whether all of it was still there.
func (w *Workspace) reuse(ctx context.Context) (intact bool, err error) {
	kept := 0
	err = w.reset(ctx, func(path string) bool {
		ours := w.made.has(w.Dir, path)
		if ours {
			kept++
		}
		return ours
	})
	_, gone := os.Stat(w.Notes) // as it is when the worktree had to be made anew
	return kept == len(w.made.Files) && gone == nil, err
}

// record notes what setup made, and undoes what it did to tracked files.
func (w *Workspace) record(ctx context.Context, key string) error {
	w.made = manifest{Key: key, Files: map[string]stamp{}}
	copied := w.copied
	err := w.reset(ctx, func(path string) bool {
		if slices.Contains(copied, path) {
			return false
		}
		w.made.Files[path] = stampOf(w.Dir, path)
		return true
	})
	if err != nil {
		return err
	}
	return w.made.write(w.Notes)
}

func (w *Workspace) reset(ctx context.Context, keep func(path string) bool) error {
	if err := w.Reset(ctx, w.commit, keep); err != nil {
		return err
	}
	return w.copyIgnored()
}
