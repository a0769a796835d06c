package drive

import (
	"context"
	"fmt"
	"time"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/coordinator/internal/stacking"
	"example.com/swarm/gitops"
)

// describePlan adds the plan's tasks and branches to what the scheduler is told, and gives each
// branch its lane.
func (l *loop) describePlan(config *schedule.Config) {
	for _, t := range l.plan.Tasks {
		b := t.Branch
		if l.lanes[b.Name] == nil {
			l.lanes[b.Name] = newLane(l, b)
			config.Branches = append(config.Branches, schedule.Branch{
				Name:      b.Name,
				Tip:       queue.Hash(b.Tip),
				FetchedAt: b.FetchedAt,
				Local:     b.Local,
			})
		}
		l.lanes[b.Name].tasks = append(l.lanes[b.Name].tasks, t)
	}
	for _, lane := range l.lanes {
		lane.readPresences()
	}
	for _, t := range l.plan.Tasks {
		config.Tasks = append(config.Tasks, schedule.Task{
			ID:          t.Spec.ID,
			Branch:      t.Branch.Name,
			Rank:        t.Rank,
			Needs:       t.Spec.Needs,
			Turns:       t.Turns,
			Agents:      agentsOf(t),
			MaxAttempts: t.Spec.Limits.Attempts,
			Wait:        t.Spec.Limits.Wait,
			Paid:        t.Spec.Run == "" || l.plan.File.Review != "",
			Presence:    l.laneOf(t).presences[t.Spec.ID],
			Saved:       t.Saved,
			Settled:     t.Settled,
		})
	}
}

func agentsOf(t *prepare.Task) []string {
	switch {
	case t.Approval != nil:
		return nil
	case t.Spec.Run != "":
		return []string{""}
	default:
		return t.Spec.Agent
	}
}

func (l *loop) laneOf(t *prepare.Task) *lane {
	return l.lanes[t.Branch.Name]
}

// ForScheduler carries out an action of the scheduler.
func (l *loop) ForScheduler(action schedule.Action) {
	switch a := action.(type) {
	case schedule.StartAttempt:
		l.startAttempt(a)
	case schedule.ReuseChange:
		l.ledger.started(a.Task)
		l.runAttempt(a.Task, func(ctx context.Context) (schedule.Outcome, error) { return l.attempts.reuse(ctx, a) })
	case schedule.CancelAttempt:
		l.cancelAttempt[a.Task]()
	case schedule.CheckAsMade:
		l.checkAsMade(a)
	case schedule.SaveChange:
		t := l.plan.Task(a.Task)
		if err := t.Branch.Git.Hold(t.SavedName, gitops.Hash(a.Commit)); err != nil {
			l.cancel(fmt.Errorf("cannot keep the change of task %s: %w", a.Task, err))
		}
	case schedule.KeepPatch:
		l.ledger.keepPatch(l.ctx, a)
	case schedule.Submit:
		l.lanes[a.Branch].submitted(a.Change)
	case schedule.Fetch:
		l.lanes[a.Branch].fetch()
	case schedule.EndTask:
		l.ledger.end(l.ctx, a)
	case schedule.SetTimer:
		fire := func() { l.core.TellScheduler(time.Now(), schedule.TimerFired{}) }
		l.timers[timerName{purpose: "scheduler"}] = timer{at: a.At, fire: fire}
	case schedule.Report:
		l.plan.Record.Emit(a.Event)
	case schedule.StopForUsageLimit:
		l.cancel(newUsageLimitError(l.plan.Task(a.Task), a))
	case schedule.StopForRefusedPushes:
		l.cancel(refusedPushesError(l.lanes[a.Branch].branch, a.Changes))
	}
}

func (l *loop) startAttempt(order schedule.StartAttempt) {
	t := l.plan.Task(order.Task)
	lane := l.laneOf(t)
	var onTop []*stacking.Change
	for _, change := range order.OnTop {
		onTop = append(onTop, lane.changes[change.Task])
	}
	l.ledger.started(order.Task)
	a := attempt{task: t, order: order, onTop: onTop, brief: l.ledger.brief(t, order), tipCheck: lane.tipCheck}
	l.runAttempt(order.Task, func(ctx context.Context) (schedule.Outcome, error) { return l.attempts.run(ctx, a) })
}

// runAttempt runs a job that ends with the outcome of a task's attempt.
func (l *loop) runAttempt(task string, job func(context.Context) (schedule.Outcome, error)) {
	ctx, cancel := context.WithCancel(l.ctx)
	l.cancelAttempt[task] = cancel
	l.spawn(func() func() {
		outcome, err := job(ctx)
		return func() {
			if err != nil && ctx.Err() == nil {
				l.fail(err)
			}
			cancel()
			delete(l.cancelAttempt, task)
			l.core.TellScheduler(time.Now(), schedule.AttemptEnded{Task: task, Outcome: outcome})
		}
	})
}

func (l *loop) checkAsMade(a schedule.CheckAsMade) {
	t := l.plan.Task(a.Task)
	made, err := l.plan.Spaces.Store.Read(gitops.Hash(a.Commit))
	if err != nil {
		l.cancel(err)
		return
	}
	layer := queue.Layer{Task: a.Task, Parent: queue.Hash(made.Parent), Commit: a.Commit}
	check := l.laneOf(t).checkOf([]queue.Layer{layer})
	prover := l.laneOf(t).proverFor([]queue.Layer{layer})
	l.spawn(func() func() {
		checked, err := prover.Check(l.ctx, check)
		return func() {
			if err != nil {
				l.fail(err)
				return
			}
			l.core.TellScheduler(time.Now(), schedule.CheckedAsMade{Task: a.Task, Passed: checked.Failure == nil})
		}
	})
}
