package queue

import (
	"context"

	"example.com/swarm/internal/rules"
)

// blame halves a red stack to find the first change with which the check fails,
// and lands those below it. That change is blamed only if the check fails with
// it a second time, and passes without it.
func (q *Queue) blame(ctx context.Context, stack []entry) error {
	green, red := 0, len(stack) // stack[:green] passes, and stack[:red] fails
	for red-green > 1 {
		middle := (green + red) / 2
		switch f, err := q.checkStack(ctx, stack[:middle]); {
		case err != nil:
			return err
		case f == nil:
			green = middle
		default:
			red = middle
		}
	}
	culprit := stack[green]
	failure, err := q.checkStack(ctx, stack[:red])
	switch {
	case err != nil:
		return err
	case failure == nil:
		q.warn("the check is flaky: it failed and then passed on the same tree, with " + culprit.change.Task.ID)
		_, err = q.push(ctx, stack[:red])
		return err
	case green > 0:
		if landed, err := q.push(ctx, stack[:green]); !landed {
			return err
		}
	default:
		if news, err := q.checkTip(ctx, culprit.commit.Parent); news || err != nil {
			return err
		}
	}
	q.decide(Verdict{Change: culprit.change, Refusal: failure})
	return nil
}

// mend takes a stack that fails on a red tip, where halving tells nothing. Each
// change is tried alone; those that do not mend the tip are parked until
// another does.
func (q *Queue) mend(ctx context.Context, stack []entry, failure *rules.Refusal) error {
	tip := stack[0].commit.Parent
	for _, e := range stack {
		if len(stack) > 1 && e.change.redOn != tip {
			if err := q.land(ctx, []*Change{e.change}); err != nil || ctx.Err() != nil {
				return err
			}
			continue
		}
		e.change.redOn = tip
		q.decide(Verdict{Change: e.change, Parked: true, Refusal: &rules.Refusal{
			Reason: failure.Reason, Detail: "The tip is red, and this change does not mend it.", Output: failure.Output,
		}})
	}
	return nil
}
