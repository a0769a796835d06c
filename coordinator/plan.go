package coordinator

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// plan picks the tasks of this run and links them up.
func (r *run) plan() error {
	f := &r.file
	chosen := f.Tasks
	if len(r.options.Only) > 0 {
		var err error
		if chosen, err = f.Closure(r.options.Only...); err != nil {
			return fmt.Errorf("--only: %w", err)
		}
	}
	if _, err := f.Closure(r.options.Again...); err != nil {
		if strings.EqualFold(filepath.Ext(f.Path), ".md") {
			err = fmt.Errorf("%w\nhint: an item whose box is ticked is no task; untick it, and commit that", err)
		}
		return fmt.Errorf("--again: %w", err)
	}
	peers := make([]rules.Peer, len(f.Tasks))
	for i, t := range f.Tasks {
		if peers[i] = (rules.Peer{ID: t.ID, Owns: t.Owns}); t.Box != (tasks.Box{}) {
			peers[i].Goal = t.Hash()
		}
	}
	peers = append(peers, r.unlisted...)
	byID, flags := map[string]*task{}, f.Path == "" && len(f.Tasks) == 1 && f.Tasks[0].Item == "" && len(r.options.Again) > 0
	for _, spec := range chosen {
		named := slices.Contains(r.options.Again, spec.ID)
		t := &task{Task: spec, mark: message.MarkOf(spec), again: spec.Repeat || named}
		t.anew = named && !flags // swarm do always says again, and yet picks up what it has paid for
		t.result.ID, t.costs, t.heldName = t.ID, t.Run == "" || f.Review != "", heldName(f, t)
		t.scope = rules.Scope{Owns: t.Owns, Extends: t.Extends, Protect: f.Protect, Tests: f.Tests, Peers: peers, Flags: flags}
		if t.Run == "" {
			t.scope.Lines, t.scope.Bytes = t.Limits.Lines, t.Limits.Bytes
		}
		r.tasks, byID[t.ID] = append(r.tasks, t), t
	}
	for rank, spec := range f.Ranked() {
		if t := byID[spec.ID]; t != nil {
			t.rank = rank
			for _, id := range t.Needs {
				t.needs, byID[id].next = append(t.needs, byID[id]), append(byID[id].next, t)
			}
		}
	}
	f.Tasks = chosen
	for i, before := range f.Turns() {
		for _, j := range before {
			r.tasks[i].turns, r.tasks[j].next = append(r.tasks[i].turns, r.tasks[j]), append(r.tasks[j].next, r.tasks[i])
		}
	}
	f.Tasks = nil
	return nil
}
