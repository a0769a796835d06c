// Package answer carries out what a person decides about an earlier run: to approve a change, to
// retry a task, or to undo one. Each answer becomes the one ordinary task of a new plan, so the
// scheduler and the queue know nothing of answers.
//
// A run stores what answers need with [KeepPlan] and [Keep]. Start with [Answer].
package answer

import (
	"context"
	"fmt"
	"slices"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

// Answer is a person's decision, ready to be made into a plan.
type Answer struct {
	// File has the settings of the earlier run, and the one task.
	File    *tasks.File
	Options prepare.Options
	Steps

	// origin is stored with the new run, so that this can be answered in turn. It may be nil.
	origin *storedPlan
}

// Steps fit the one task of a plan to an answer.
type Steps interface {
	// Adopt is called once the plan is made. It runs no command, and its error leaves no log.
	Adopt(ctx context.Context, plan *prepare.Plan) error
	// Begin is called once the run has begun, and before its task starts.
	Begin(ctx context.Context, plan *prepare.Plan) error
}

// Person is whoever gives an answer.
type Person struct {
	// Show, if set, is given a diff as soon as there is one.
	Show func(diff string)
	// Confirm is given all that Show has not been, and reports whether the person agrees.
	// If it is nil, they do.
	Confirm func(ctx context.Context, text string) bool
}

// see shows a diff if that can be done at once, and otherwise returns it, to go with the question.
func (p Person) see(diff string) (unseen string) {
	if p.Show == nil {
		return diff
	}
	p.Show(diff)
	return ""
}

func (p Person) agrees(ctx context.Context, text string) bool {
	return p.Confirm == nil || p.Confirm(ctx, text)
}

// openLog reads a run that has the task.
func openLog(runID, taskID string) (*runlog.Log, error) {
	dir, err := cachedir.Find()
	if err != nil {
		return nil, err
	}
	return runlog.FindTask(runlog.Query{Root: dir.Runs(), ID: runID}, taskID)
}

// fileAt returns a stored file of settings, set to land where its run did, even if the user has
// switched branches since.
func fileAt(ctx context.Context, file tasks.File, path string, place storedPlace) (*tasks.File, error) {
	file.Path = path
	file.Repo = place.Repo
	for _, name := range slices.Compact([]string{file.Branch, place.Branch}) {
		target, err := gitops.Locate(ctx, place.Repo, name)
		if err == nil && (place.Where == "" || target.String() == place.Where) {
			file.Branch = name
			return &file, nil
		}
		if err != nil && name != "" {
			return nil, err
		}
	}
	return nil, fmt.Errorf("the change was meant for %s, and work would now land elsewhere\nhint: git switch %s",
		place.Where, place.Branch)
}
