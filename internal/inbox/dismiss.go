package inbox

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// ErrNotListed is part of the error for dismissing what the inbox does not hold.
var ErrNotListed = errors.New("is not in the inbox")

// Dismiss takes one entry off the list, and keeps its patch. The ids are whole ones, and task is
// empty for a run's entry.
func (in *Inbox) Dismiss(ctx context.Context, run, task string) error {
	isMeant := func(e Entry) bool { return e.Run == run && e.Task == task }
	dismissed, err := in.dismissAll(ctx, isMeant)
	switch {
	case err != nil || len(dismissed) > 0:
		return err
	case task == "":
		return notListed("run " + run)
	default:
		return notListed("task " + task + " of run " + run)
	}
}

// DismissNamed takes off the list what a person means by the id of a task or a run, or by the
// start of one, and returns those entries. If inRun is set, it is the start of the task's run's id.
func (in *Inbox) DismissNamed(ctx context.Context, start, inRun string) ([]Entry, error) {
	query := in.Query
	query.ID = inRun
	fitting, err := query.TaskIDs(start)
	if err != nil {
		return nil, err
	}
	runs, err := in.Runs()
	if err != nil {
		return nil, err
	}
	var named *runlog.Outline
	if inRun == "" && start != "" && !slices.Contains(fitting, start) {
		for _, run := range runs {
			if strings.HasPrefix(run.Run.ID, start) {
				fitting = append(fitting, run.Run.ID)
				named = run
			}
		}
	}

	switch {
	case len(fitting) == 0:
		return nil, fmt.Errorf("found no task or run %q\nhint: swarm inbox lists what can be dismissed", start)
	case len(fitting) > 1:
		return nil, runlog.Ambiguous(start, fitting)
	case named != nil:
		return in.dismissRun(ctx, named)
	}
	task := fitting[0]
	dismissed, err := in.dismissAll(ctx, func(e Entry) bool { return e.Task == task && strings.HasPrefix(e.Run, inRun) })
	if err == nil && len(dismissed) == 0 {
		err = notListed("task " + task)
	}
	return dismissed, err
}

// dismissRun dismisses a run's own entry. If it has none, it dismisses those of the run's tasks,
// and gives up all work that the run has kept.
func (in *Inbox) dismissRun(ctx context.Context, run *runlog.Outline) ([]Entry, error) {
	id := run.Run.ID
	if run.Life == runlog.Live {
		return nil, fmt.Errorf("run %s is still running\nhint: dismiss its tasks one by one, or wait until it has ended", id)
	}
	own, err := in.dismissAll(ctx, func(e Entry) bool { return e.Run == id && e.Task == "" })
	if err != nil || len(own) > 0 {
		return own, err
	}
	tasks, err := in.dismissAll(ctx, func(e Entry) bool { return e.Run == id })
	if err != nil {
		return tasks, err
	}
	if len(tasks) == 0 && !runlog.HasPatches(run.Dir) {
		return nil, notListed("run " + id)
	}
	return tasks, giveUpWork(run, func(event.Result) bool { return true })
}

// giveUpWork lets swarm clean remove the patches of some of a run's tasks.
func giveUpWork(run *runlog.Outline, isMeant func(event.Result) bool) error {
	for _, result := range run.Report.Tasks {
		if result.Patch == "" || !isMeant(result) {
			continue
		}
		if err := run.Dismiss(result.ID); err != nil {
			return err
		}
	}
	return nil
}

func (in *Inbox) dismissAll(ctx context.Context, isMeant func(Entry) bool) ([]Entry, error) {
	runs, err := in.Runs()
	if err != nil {
		return nil, err
	}
	var dismissed []Entry
	for _, m := range withoutLanded(ctx, listed(replay(runs))) {
		if !isMeant(m.entry()) {
			continue
		}
		if err := m.run.Dismiss(m.task.ID); err != nil {
			return dismissed, err
		}
		dismissed = append(dismissed, m.entry())
		if m.kind == FailedTask {
			continue
		}
		// The tasks that the run had to leave unfinished have no entry but the run's.
		if err := giveUpWork(m.run, func(r event.Result) bool { return r.Status != event.Failed }); err != nil {
			return dismissed, err
		}
	}
	return dismissed, nil
}

func notListed(what string) error {
	return fmt.Errorf("%s %w\nhint: swarm inbox lists what can be dismissed", what, ErrNotListed)
}
