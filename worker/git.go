package worker

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
)

// pathsNamed is how many paths a note or a refusal names.
const pathsNamed = 5

// notes says how the latest snapshot differs from what the worker may expect. Each note is one clause.
func (a *attempt) notes() []string {
	work := a.latest.work
	notes := slices.Clone(work.LeftOut)
	if work.MovedTo != "" {
		notes = append(notes, "the worktree was switched to "+work.MovedTo+
			", so the change holds only the edits that were made there")
	}
	if len(work.Restored) > 0 && a.author.isAgent() {
		notes = append(notes, "the change goes back to an older version of "+message.List(work.Restored, pathsNamed))
	}
	return notes
}

// strayNotes says where the work is that the latest snapshot lacks.
func (a *attempt) strayNotes() []string {
	var notes []string
	for _, stray := range a.latest.work.Strays {
		notes = append(notes, "the work "+stray.Where+" is not in the change")
	}
	return notes
}

// refuseHistory refuses a change that would lose other work because of what the worker did with git.
func (a *attempt) refuseHistory() *rules.Refusal {
	work := a.latest.work
	if len(work.Conflicts) > 0 {
		detail := fmt.Sprintf("The worktree was switched to %s, and the edits made there conflict with "+
			"newer work in %s. Make them on commit %.8s, where the task began.",
			work.MovedTo, message.List(work.Conflicts, pathsNamed), a.job.Base)
		// The commit lacks those edits, so there is nothing whole for a person to approve.
		return &rules.Refusal{Reason: event.ReasonConflict, Detail: detail, Final: true}
	}
	// A run: command is the user's own word, so it may take files from any commit.
	if len(work.Undone) > 0 && a.author.isAgent() {
		detail := fmt.Sprintf("The change takes %s from an older commit, which undoes work that arrived "+
			"during this run. Start from the files of commit %.8s, where the task began.",
			message.List(work.Undone, pathsNamed), a.job.Base)
		return &rules.Refusal{Reason: event.ReasonOwnership, Detail: detail}
	}
	return nil
}

// saveStrays writes a patch of each piece of work that the change lacks, and says where it is.
func (a *attempt) saveStrays(ctx context.Context) []string {
	notes := a.strayNotes()
	for i, stray := range a.latest.work.Strays {
		file, err := a.savePatch(ctx, stray.Commit)
		if err != nil {
			notes[i] += fmt.Sprintf("; no patch could be written (%v), but it is commit %s in swarm's store",
				err, stray.Commit)
		} else {
			notes[i] += "; its patch is " + file
		}
	}
	return notes
}

func (a *attempt) savePatch(ctx context.Context, commit gitops.Hash) (string, error) {
	patches, err := a.store.Patches(ctx, commit)
	if err != nil {
		return "", err
	}
	cache, _ := a.store.Folders()
	dir := filepath.Join(filepath.Dir(cache), "left-out")
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	file := filepath.Join(dir, fmt.Sprintf("%.12s.patch", commit))
	return file, os.WriteFile(file, []byte(a.keys.Patch(patches[0])), 0o600)
}

// strayInstead returns the work to keep for an attempt that failed and left the files
// unchanged: the first stray that applies to the base, or else the base.
func (a *attempt) strayInstead() gitops.Hash {
	for _, stray := range a.latest.work.Strays {
		if c, err := a.store.Read(stray.Commit); err == nil && c.Parent == a.job.Base {
			return stray.Commit
		}
	}
	return a.job.Base
}
