package coordinator

import (
	"context"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// blame halves a red stack to find the first change with which the check fails,
// and lands those below it. That change is blamed only if the check fails with
// it a second time, and passes without it.
func (r *round) blame(ctx context.Context, stack []entry) error {
	green, red := 0, len(stack) // stack[:green] passes, and stack[:red] fails
	for red-green > 1 {
		middle := (green + red) / 2
		switch f, err := r.checkStack(ctx, stack[:middle]); {
		case err != nil:
			return err
		case f == nil:
			green = middle
		default:
			red = middle
		}
	}
	culprit := stack[green]
	failure, err := r.checkStack(ctx, stack[:red])
	switch {
	case err != nil:
		return err
	case failure == nil:
		r.warn("the check is flaky: it failed and then passed on the same tree, with " + culprit.ID)
		_, err = r.push(ctx, stack[:red])
		return err
	case green > 0:
		if landed, err := r.push(ctx, stack[:green]); !landed {
			return err
		}
	default:
		if news, err := r.checkTip(ctx, culprit.commit.Parent); news || err != nil {
			return err
		}
	}
	r.refuse(verdict{task: culprit.task, refusal: failure})
	return nil
}

func (r *round) refuse(v verdict) {
	r.emit(Event{Kind: event.Ran, Task: v.task.ID, Attempt: v.task.result.Attempts, Name: event.Check, Text: v.refusal.Output})
	r.decide(v)
}

// mend takes a stack that fails on a red tip, where halving tells nothing. Each
// change is tried alone; those that do not mend the tip are parked until
// another does.
func (r *round) mend(ctx context.Context, stack []entry, failure *rules.Refusal) error {
	tip := stack[0].commit.Parent
	for _, e := range stack {
		if len(stack) > 1 && e.redOn != tip {
			if err := r.land(ctx, []*task{e.task}); err != nil || ctx.Err() != nil {
				return err
			}
			continue
		}
		e.redOn = tip
		r.refuse(verdict{task: e.task, parked: true, refusal: &rules.Refusal{
			Reason: failure.Reason, Detail: "The tip is red, and this change does not mend it.", Output: failure.Output,
		}})
	}
	return nil
}
