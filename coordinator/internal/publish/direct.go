package publish

import (
	"context"

	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/tasks"
)

// direct is the destination of "land: push". Every task lands on the target branch itself, so
// there is nothing to merge, inherit or offer.
type direct struct {
	config Config
	branch *branch.Branch
}

func (d *direct) Main() *branch.Branch                        { return d.branch }
func (d *direct) BranchOf(tasks.Task) *branch.Branch          { return d.branch }
func (d *direct) Start() gitops.Hash                          { return d.branch.Base }
func (d *direct) VerifyStart(context.Context) error           { return nil }
func (d *direct) InheritSaved(context.Context, []Saved) error { return nil }
func (d *direct) OutOfReach(message.Mark) bool                { return false }

func (d *direct) HasLanded(mark message.Mark) bool {
	_, found := d.branch.Find(mark, false)
	return found
}

func (d *direct) CountAsDone(mark message.Mark) {
	if !d.HasLanded(mark) {
		d.branch.Assume(mark, branch.Landing{})
	}
}

func (d *direct) Begin(ctx context.Context, hasWork bool, _ string) error {
	if !hasWork {
		return nil
	}
	return d.config.createForWorkers(ctx, d.branch)
}

func (d *direct) Status(_ message.Mark, _ bool, status event.Status) event.Status {
	return status
}

func (d *direct) Finish(context.Context, *event.Report, string) (string, error) {
	return "", nil
}
