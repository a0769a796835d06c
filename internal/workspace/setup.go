package workspace

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/advice"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/script"
	"example.com/swarm/internal/wipe"
	"example.com/swarm/internal/workspace/detect"
	"example.com/swarm/tasks"
)

// SetupError is a setup command that failed.
type SetupError struct{ Command, Output string }

func (e *SetupError) Error() string { return fmt.Sprintf("setup (%s) fails:\n%s", e.Command, e.Output) }

// Project reads the files of a commit, for detection.
func (p *Pool) Project(commit gitops.Hash) detect.Project {
	return detect.New(func(name string) (string, error) { return p.Store.ReadFile(commit, name) }, func() []string { return p.files(commit) })
}

// files lists a commit's files. A commit that cannot be read fails its checkout.
func (p *Pool) files(commit gitops.Hash) (names []string) {
	_, _ = p.Store.Fingerprint(commit, func(name string) bool {
		names = append(names, name)
		return false
	})
	return names
}

// Setup returns the setup that applies to a commit: the file's, or else the one
// detected there, since a task may add a project's first dependency.
func (p *Pool) Setup(commit gitops.Hash, f *tasks.File) tasks.Setup {
	if f.Setup != nil {
		return *f.Setup
	}
	return tasks.Setup{Run: p.Project(commit).Setup(f.Check)}
}

// prepare checks the commit out, with the result of its setup. That is the
// worktree's own from before, or else a copy of another's, or else made now.
func (w *Workspace) prepare(ctx context.Context) error {
	setup := w.pool.Setup(w.commit, w.file)
	if setup.Run == "" {
		return w.empty(ctx)
	}
	inputs, err := w.pool.Store.Fingerprint(w.commit, func(path string) bool { return isInput(setup, path) })
	if err != nil {
		return err
	}
	w.key = fmt.Sprintf("%.12x", sha256.Sum256(fmt.Appendln(nil, inputs, w.shown, setup.Inputs, setup.Run, w.outside(setup))))
	if w.made = readManifest(w.Notes); w.fits(w.made) {
		if intact, err := w.reuse(ctx); err != nil || intact {
			return err
		}
	}
	if err := w.empty(ctx); err != nil {
		return err
	}
	for waited := false; ; waited = true {
		if done, err := w.borrow(ctx); err != nil || done {
			return err
		}
		// After one wait, a setup that cannot be copied runs beside the others.
		release, err := w.pool.turns.take(ctx, w.key, w.commit, w.shown != "" && !waited)
		if err != nil {
			return err
		}
		if release != nil {
			return errors.Join(w.install(ctx, setup), release())
		}
	}
}

func isInput(setup tasks.Setup, path string) bool {
	if len(setup.Inputs) > 0 {
		return setup.Inputs.Match(path)
	}
	return detect.Inputs.Match(path) || script.Names(setup.Run, path)
}

// fits reports whether a setup's result is what the workspace's commit would give.
func (w *Workspace) fits(m manifest) bool {
	if m.OwnSlot && m.Slot != w.slot {
		return false
	}
	return m.Key == w.key && w.pool.turns.warm(w.key) && m.Sources.same(w.pool.Store, w.commit)
}

// install runs the setup in an empty worktree.
func (w *Workspace) install(ctx context.Context, setup tasks.Setup) error {
	var watch *watch
	if len(setup.Inputs) == 0 {
		watch = startWatch(w.Dir, w.pool.files(w.commit))
	}
	box, err := w.box(ctx, w.file.Sandbox.With(tasks.Sandbox{Network: true}), forSetup)
	if err != nil {
		return err
	}
	result, err := box.Run(ctx, sandbox.Command{Script: setup.Run, Timeout: w.file.Limits.Check, Progress: w.pool.SetupProgress})
	if err = errors.Join(err, box.Close()); err != nil {
		return err
	}
	if result.TimedOut {
		result.Hint = advice.TimeLimit(ctx, w.file.Limits.Check)
	}
	if !result.OK() {
		return &SetupError{setup.Run, result.String()}
	}
	w.SetupOutput = &result.Output
	made := manifest{Key: w.key, Slot: w.slot}
	if watch != nil {
		made.Sources = watch.sources(w.pool.Project(w.commit).Builds(setup.Run))
	}
	if made.Edited, err = w.Modified(ctx); err != nil {
		return err
	}
	// An install may bring a lock file up to date. With inputs, the user has said that setup's result may be old.
	made.Edited = slices.DeleteFunc(made.Edited, func(path string) bool { return watch == nil || detect.Inputs.Match(path) })
	made.Sources.Read = slices.Compact(slices.Sorted(slices.Values(slices.Concat(made.Sources.Read, made.Edited))))
	made.OwnSlot = w.usesSlot(setup, made.Sources)
	made.Sources.Read = slices.DeleteFunc(made.Sources.Read, func(path string) bool { return isInput(setup, path) })
	if made.Sources.Sum, err = made.Sources.sum(w.pool.Store, w.commit); err != nil {
		return err
	}
	if err := w.record(ctx, made); err != nil {
		return err
	}
	return w.pool.turns.markWarm(w.key)
}

// Undone lists the tracked files that setup changed, and that have been put back.
func (w *Workspace) Undone() []string { return w.made.Edited }

// empty leaves only the commit and the copies.
func (w *Workspace) empty(ctx context.Context) error {
	w.made = manifest{}
	if err := os.Remove(w.Notes); err != nil && !os.IsNotExist(err) {
		return err
	}
	return errors.Join(wipe.Path(homeOf(w.Notes)), w.reset(ctx, func(string) bool { return false }))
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
	return kept == len(w.made.Files) && gone == nil && w.made.restoreHome(homeOf(w.Notes)), err
}

// record notes what setup made, and undoes what it did to tracked files.
func (w *Workspace) record(ctx context.Context, made manifest) error {
	w.made = made
	w.made.Files = map[string]stamp{}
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
	w.made.Home = stampAll(homeOf(w.Notes))
	w.pool.noteSize(w.Slot, w.made)
	return w.made.write(w.Notes)
}

func (w *Workspace) reset(ctx context.Context, keep func(path string) bool) error {
	if err := w.Reset(ctx, w.commit, keep); err != nil {
		return err
	}
	return w.copyIgnored()
}
