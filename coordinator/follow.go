package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
)

// maxRaces is how often a push at the start of a run may lose to another.
const maxRaces = 3

// mergeTarget finds the commit by which the pull request's branch would take in its
// target. A conflict is no error: the run can go on without.
func (r *run) mergeTarget(ctx context.Context) (err error) {
	p := r.pr
	p.merged, err = r.store.Merge(ctx, r.branch.Tip(), p.target.Base, fmt.Sprintf("Merge %s into %s\n", p.target.Name, r.branch.Name))
	if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
		p.behind, err = "there is a conflict in "+cmp.Or(strings.Join(conflict.Paths, ", "), "their histories"), nil
	}
	return err
}

// vetMerge checks that commit early, for what has to know where the run will begin.
func (r *run) vetMerge(ctx context.Context) (err error) {
	if p := r.pr; p != nil && p.merged != "" && p.merged != r.branch.Tip() && r.branch.Git.Exists() {
		r.sayEarly(event.Notice, "checking what "+r.branch.Name+" is to start from")
		if p.behind, err = r.vet(ctx, p.merged, func(e Event) { r.news = append(r.news, e) }); p.behind != "" {
			p.merged = ""
		}
	}
	return err
}

// followTarget pushes that commit if it passes the check, and makes it the run's
// base. If the branch cannot follow, it says why, and the run goes on from where
// the branch is.
func (r *run) followTarget(ctx context.Context) error {
	p, err := r.pr, gitops.ErrMoved
	for try := 0; try < maxRaces && errors.Is(err, gitops.ErrMoved); try++ {
		if try > 0 {
			if err := r.mergeTarget(ctx); err != nil {
				return err
			}
		}
		err = r.pushMerged(ctx)
	}
	if errors.Is(err, gitops.ErrMoved) || errors.Is(err, gitops.ErrRefused) {
		p.behind, err = err.Error(), nil
	}
	if p.behind != "" {
		r.record.warn(fmt.Sprintf("%s has not taken in %s, so tasks start from older code: %s\nhint: merge %[2]s into that branch yourself, or close its pull request and delete it to start afresh",
			r.branch.Name, p.target.Name, p.behind))
	}
	return err
}

func (r *run) pushMerged(ctx context.Context) error {
	p := r.pr
	if p.merged == "" || p.merged == r.branch.Tip() {
		return nil
	}
	if len(r.todo()) == 0 {
		// A branch that was merged and never deleted has nothing on offer.
		if paths, err := r.store.Changed(p.target.Base, p.merged); err != nil || len(paths) == 0 {
			return err
		}
	}
	failure, err := r.beginAt(ctx, p.merged)
	if p.behind = failure; failure == "" && err == nil {
		r.record.notice("%s has taken in %s", r.branch.Name, p.target.Name)
	}
	return err
}

// showWorkers creates the run's branch in a fork, because workers on other
// machines fetch only from there, and it may lack what the branch starts from.
func (r *run) showWorkers(ctx context.Context) error {
	if r.options.NATS.URL == "" || r.target.Upstream == "" || r.branch.Base == "" || len(r.todo()) == 0 {
		return nil
	}
	for try := 0; try < maxRaces && !r.branch.Git.Exists(); try++ {
		if failure, err := r.beginAt(ctx, r.branch.Tip()); failure != "" {
			return fmt.Errorf("cannot create %s in the fork, where workers look for it: %s\nhint: mend the branch that it starts from, or run without --nats", r.branch.Name, failure)
		} else if !errors.Is(err, gitops.ErrMoved) {
			return err
		}
	}
	return nil
}

// beginAt checks a commit that is no task's, and pushes it unless there is a failure.
func (r *run) beginAt(ctx context.Context, commit gitops.Hash) (failure string, err error) {
	r.record.notice("checking what %s is to start from", r.branch.Name)
	if failure, err = r.vet(ctx, commit, r.record.emit); failure != "" || err != nil {
		return failure, err
	}
	return "", r.branch.BeginAt(ctx, commit)
}

func (r *run) vet(ctx context.Context, commit gitops.Hash, emit func(Event)) (failure string, err error) {
	prover := proof.Prover{Spaces: r.spaces, File: &r.file, Bench: proof.NewBench(1), Emit: func(e Event) {
		// As a check of the queue, it would be taken for one of the untouched tip.
		if e.Kind == event.CheckEnded {
			emit(Event{Kind: event.Ran, Name: event.Check, OfCheck: true, OK: e.OK, Text: e.Text})
		}
	}}
	checked, _, err := prover.Recheck(ctx, proof.Check{Commit: commit, Limit: r.file.Limits.Check})
	if why := checked.Failure; why != nil {
		failure = fmt.Sprintf("the %s would fail:\n%s", why.Reason, strings.TrimSpace(clip.Quote(why.Output, 12)))
	}
	return failure, err
}
