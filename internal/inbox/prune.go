package inbox

import (
	"context"
	"path/filepath"
	"slices"
	"time"

	"example.com/swarm/internal/runlog"
)

// Prune removes the runs of all repositories that were last written before the given time. Unless
// all is set, it spares those with an entry in the inbox, or with a patch whose task has neither
// succeeded since nor been dismissed. Kept counts the spared runs.
func Prune(ctx context.Context, root string, before time.Time, all bool) (removed, kept int, err error) {
	if all {
		return runlog.Prune(root, before, func(string) bool { return false })
	}
	index := runlog.Index{Root: root}
	runs, err := index.Outlines()
	if err != nil {
		return 0, 0, err
	}
	matters := replay(runs)
	entries := listed(matters)
	notLanded := withoutLanded(ctx, slices.Clone(entries))
	for _, m := range entries {
		m.settled = !slices.Contains(notLanded, m)
	}

	needed := map[string]bool{}
	for _, run := range runs {
		needed[run.Run.ID] = false
	}
	for _, m := range slices.Backward(matters) {
		// A failure is closed together with the one that has replaced it.
		m.settled = m.closed() || (m.replacedBy != nil && m.replacedBy.settled)
		if !m.settled {
			isEntry := m.replacedBy == nil
			needed[m.run.Run.ID] = needed[m.run.Run.ID] || isEntry || runlog.HasPatches(m.run.Dir)
			continue
		}
		// The run that has closed the matter may go while this one stays, which would reopen it.
		if m.run.Began.Before(before) && !m.run.Dismissed(m.task.ID) {
			if err := m.run.Dismiss(m.task.ID); err != nil {
				return 0, 0, err
			}
		}
	}
	return runlog.Prune(root, before, func(id string) bool {
		isNeeded, wasRead := needed[id]
		return isNeeded || (!wasRead && runlog.HasPatches(filepath.Join(root, id)))
	})
}
