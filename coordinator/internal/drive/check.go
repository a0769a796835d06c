package drive

import (
	"context"
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/tasks"
)

// startCheck runs the check on a stack, or on a tip.
func (ln *lane) startCheck(a queue.StartCheck) {
	isTip := len(a.Layers) == 0
	check := proof.Check{Commit: gitops.Hash(a.Commit), Limit: ln.plan.File.Limits.Check, Afresh: a.NoCache}
	if !isTip {
		check = ln.checkOf(a.Layers)
	}
	ctx, cancel := context.WithCancel(ln.loop.ctx)
	ln.cancelCheck[a.ID] = cancel
	prover := ln.proverFor(a.Layers)

	ln.loop.spawn(func() func() {
		var checked proof.Checked
		var flaky bool
		var err error
		if isTip {
			checked, flaky, err = prover.Recheck(ctx, check)
		} else {
			checked, err = prover.Check(ctx, check)
		}
		return func() {
			if err != nil && ctx.Err() == nil {
				ln.loop.fail(err)
			}
			cancel()
			delete(ln.cancelCheck, a.ID)
			if flaky {
				ln.plan.Record.Warn("the check is flaky: it failed and then passed on the untouched tip")
			}

			result := queue.Checked{
				ID:      a.ID,
				Failure: checked.Failure,
				Took:    checked.Took,
				CPU:     checked.CPU,
				Cached:  checked.Recalled,
			}
			switch {
			case err != nil:
				// The queue has dropped this check, and only waits for it to end.
			case isTip:
				result.Outputs = union(checked.Created, checked.Modified)
				result.NewRewrites = ln.learnFromTip(checked)
			case checked.Failure == nil:
				ln.passes[a.ID] = checked
			}
			ln.tell(result)
		}
	})
}

// checkOf returns the check of a stack. It may run for as long as the most patient of its tasks allows.
func (ln *lane) checkOf(layers []queue.Layer) proof.Check {
	check := proof.Check{
		Commit:   gitops.Hash(layers[len(layers)-1].Commit),
		Rewrites: ln.tipCheck.Modified,
		Known:    *ln.tipCheck,
	}
	for _, layer := range layers {
		t := ln.plan.Task(layer.Task)
		change := proof.Change{
			Task:   layer.Task,
			Owns:   t.Spec.Owns,
			Base:   gitops.Hash(layer.Parent),
			Commit: gitops.Hash(layer.Commit),
		}
		if t.Approval != nil {
			change.Owns = tasks.Globs{"**"}
			check.MayLose = check.MayLose || slices.Contains(t.Approval.Waived, event.ReasonLostTests)
		}
		check.Changes = append(check.Changes, change)
		check.Limit = max(check.Limit, t.Spec.Limits.Check)
	}
	return check
}

// learnFromTip takes in a check of a tip. It reports whether that rewrites a tracked file which
// earlier ones did not.
func (ln *lane) learnFromTip(checked proof.Checked) (newRewrites bool) {
	if checked.Failure != nil && !ln.loop.allowRed {
		// No work will start from this tip.
		return false
	}
	earlier := ln.tipCheck
	if earlier == nil {
		earlier = &proof.Checked{}
		if warning := ln.loop.prover.Warning(checked); warning != "" {
			ln.plan.Record.Warn(warning)
		}
	}
	checked.Modified = union(earlier.Modified, checked.Modified)
	checked.Created = union(earlier.Created, checked.Created)
	ln.tipCheck = &checked
	return len(checked.Modified) > len(earlier.Modified)
}

// learnFromPush makes the check of a pushed stack that of the tip.
func (ln *lane) learnFromPush(id queue.CheckID) {
	if checked, found := ln.passes[id]; found {
		// What the check writes is learned only on tips without any change.
		checked.Modified = ln.tipCheck.Modified
		checked.Created = ln.tipCheck.Created
		ln.tipCheck = &checked
	}
	// The results of earlier checks would only take up memory now.
	for other := range ln.passes {
		if other <= id {
			delete(ln.passes, other)
		}
	}
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}
