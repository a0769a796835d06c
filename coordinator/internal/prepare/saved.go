package prepare

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"

	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/coordinator/internal/publish"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/stacking"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
	"example.com/swarm/tasks"
)

// savedName returns the name under which a task's finished change is saved. It covers the
// commands that made the change, and all that it was verified against and the queue does not
// judge again. Changes wait in users' stores under these names, so they must stay as they are.
func savedName(f *tasks.File, t tasks.Task, mark message.Mark) string {
	parts := []string{t.ID, mark.Goal, t.Test, f.Review}
	for _, name := range t.Agent {
		parts = append(parts, f.Agents[name].Program())
	}
	if f.Proof == "required" {
		parts = append(parts, "proof required")
	}
	text := strings.TrimRight(strings.Join(parts, "\x00"), "\x00")
	return fmt.Sprintf("%.16x", sha256.Sum256([]byte(text)))
}

// findSaved picks up the changes that earlier runs finished and did not land.
func (p *Plan) findSaved(ctx context.Context, todo []*Task) error {
	var wanted []publish.Saved
	for _, t := range todo {
		wanted = append(wanted, publish.Saved{Name: t.SavedName, Again: t.Again})
	}
	if err := p.Destination.InheritSaved(ctx, wanted); err != nil {
		return err
	}

	savedFor := map[*branch.Branch]map[string]gitops.Hash{}
	for _, t := range todo {
		if savedFor[t.Branch] == nil {
			saved, err := t.Branch.Git.Held(ctx)
			if err != nil {
				return err
			}
			savedFor[t.Branch] = saved
		}
		commit, found := savedFor[t.Branch][t.SavedName]
		if found && !t.ignoreSaved {
			t.Saved = p.readSaved(ctx, t, commit)
		}
	}
	return nil
}

// readSaved returns a saved change, or nil if it can no longer be used.
func (p *Plan) readSaved(ctx context.Context, t *Task, commit gitops.Hash) *queue.Change {
	store := p.Spaces.Store
	made, err := store.Read(commit)
	if err != nil {
		return nil
	}
	// If the task repeats, the run that made the change may have landed it too.
	lastLanding, _ := t.Branch.Find(t.Mark, false)
	if !store.Contains(ctx, made.Parent, lastLanding.Commit.Hash) {
		return nil
	}
	change, err := p.Describe(t, commit)
	if err != nil {
		return nil
	}
	change.Since = queue.Hash(made.Parent)
	change.BeforeFirstCheck = true

	// Its parent is either a tip of the branch, or a commit on one that holds queued changes.
	// A first commit has no parent to read.
	parent, _ := store.Read(made.Parent)
	if fingerprints := stacking.BuiltOn(parent); len(fingerprints) > 0 {
		change.Since = queue.Hash(parent.Parent)
		for _, mark := range message.Marks(parent.Message) {
			if !p.addBase(&change, t, mark, fingerprints[mark.ID]) {
				return nil
			}
		}
	}
	if p.LostBelow(ctx, t, gitops.Hash(change.Since)) != "" {
		return nil
	}
	return &change
}

// addBase takes in that a saved change was built on another task's queued change. It reports
// whether that has landed as it was, or still may in this run.
func (p *Plan) addBase(change *queue.Change, t *Task, mark message.Mark, fingerprint string) bool {
	change.Seen = append(change.Seen, mark.ID)
	landing, _ := t.Branch.Find(mark, false)
	if landing.Commit.Hash != "" && p.Stacker.Fingerprint(landing.Commit.Hash) == fingerprint {
		return true
	}
	base := p.byID[mark.ID]
	if base == nil || base.Mark != mark {
		return false
	}
	change.Bases = append(change.Bases, queue.Base{Task: mark.ID, Fingerprint: fingerprint})
	return true
}

// Describe returns a commit that was made for a task as a change for the queue.
func (p *Plan) Describe(t *Task, commit gitops.Hash) (queue.Change, error) {
	paths, err := stacking.Paths(p.Spaces.Store, commit)
	change := queue.Change{Task: t.Spec.ID, Commit: queue.Hash(commit), Paths: paths}
	if t.MayBeBase {
		change.Fingerprint = p.Stacker.Fingerprint(commit)
	}
	return change, err
}

// LostBelow returns a task whose commit an earlier tip had, and that the branch has since lost
// or holds in another version, as after a forced push or a closed pull request. It returns ""
// if there is none.
func (p *Plan) LostBelow(ctx context.Context, t *Task, earlierTip gitops.Hash) string {
	// If the history cannot be read, rebasing the change will meet the same error.
	missing, _ := branch.ReadHistory(ctx, p.Spaces.Store, p.Destination.Start(), earlierTip)
	var lost string
	for mark, then := range missing.Tasks {
		now, _ := t.Branch.Find(mark, false)
		replaced := p.differs(mark, then, now.Commit)
		if replaced || !p.Destination.HasLanded(mark) {
			// The greatest id is as good as any, and is the same in every run.
			lost = max(lost, mark.ID)
		}
	}
	return lost
}

// differs reports whether two commits are known to hold different versions of a task's work. The
// earlier one may hold queued changes. A squash of several tasks cannot be compared with anything.
func (p *Plan) differs(mark message.Mark, earlier, now gitops.Commit) bool {
	holdsOneTask := func(c gitops.Commit) bool { return len(message.Marks(c.Message)) == 1 }
	fingerprint, wasQueued := stacking.BuiltOn(earlier)[mark.ID]
	if !holdsOneTask(now) || (!wasQueued && !holdsOneTask(earlier)) {
		return false
	}
	if !wasQueued {
		fingerprint = p.Stacker.Fingerprint(earlier.Hash)
	}
	return fingerprint != p.Stacker.Fingerprint(now.Hash)
}
