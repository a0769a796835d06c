package main

import (
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
)

func TestNATSWorkersGetTheItemsOfAList(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	worker := w.worker("only")
	const file = `
tasks:
  - id: make
    each: printf '%s\n' 'a b' '[c]'
    goal: Make {item}
    owns: ["{item}"]
    test: test -f "$SWARM_ITEM"
    run: touch "$SWARM_ITEM"`
	for _, task := range w.run(file).exits(0).Tasks {
		worker.await(task.ID + ": finished")
		if task.Status != event.Landed || !task.Proven {
			t.Errorf("the task ended as %+v", task)
		}
	}
	if got := natsMust(w.remote.Git("ls-tree", "--name-only", "main")); got != ".gitignore\n[c]\na b\n" {
		t.Errorf("the branch holds:\n%s", got)
	}
}

func TestNATSTicksTheBoxesOfAChecklist(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	const settings = "---\nswarm: {check: 'true', agents: {default: {command: touch $SWARM_TASK}}}\n---\n"
	natsMust(0, w.checkout.Commit("Plan", scratch.Files{"TODO.md": settings + "- [ ] One\n- [ ] Two\n"}))
	natsMust(w.checkout.Git("push"))
	worker := w.worker("only")
	w.start(nil, "run", "TODO.md").exits(0)
	worker.await("two: finished")
	w.landed("one", "two")
	if got := natsMust(w.remote.Git("show", "main:TODO.md")); got != settings+"- [x] One\n- [x] Two\n" {
		t.Errorf("the checklist is:\n%s", got)
	}
}
