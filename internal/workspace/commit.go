package workspace

import (
	"context"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/tasks"
)

// Commit commits what differs from the workspace's commit, or returns that
// commit if nothing does. What was copied in stays out. So does what setup
// made, unless it has changed since and owns covers it; dropped lists the
// changed files that it does not cover.
func (w *Workspace) Commit(ctx context.Context, message string, owns tasks.Globs) (commit gitops.Hash, dropped []string, err error) {
	commit, err = w.Snapshot(ctx, message, func(path string) bool {
		switch _, made := w.made.Files[path]; {
		case !made:
			return slices.Contains(w.copied, path)
		case w.made.has(w.Dir, path):
			return true
		case owns.Match(path):
			return false
		}
		dropped = append(dropped, path)
		return true
	})
	return commit, dropped, err
}
