package queue

import (
	"context"
	"runtime"
	"slices"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/proof"
)

// purpose says why a check runs.
type purpose int

const (
	toLand    purpose = iota // all the changes that nothing speaks against
	toProbe                  // a group of suspects
	toConfirm                // an accused change, again
	toControl                // the tip that it failed on, without it
)

// trial is a check under way.
type trial struct {
	purpose  purpose
	stack    stack // empty for a control
	commit   gitops.Hash
	cancel   context.CancelFunc
	dropped  bool   // its result is no longer wanted
	from     *trial // for a probe: the failure that made its changes suspects
	recalled bool   // its result was known

	explained bool // it has failed, and so has one of its parts
	checked   proof.Checked
	err       error
}

// drop gives up a check. If checks take turns, they share something that one which
// is broken off could leave in any state, and so it runs to its end.
func (q *Queue) drop(t *trial) {
	if t.dropped {
		return
	}
	q.count(t.stack, -1) // it has shown nothing of them
	if t.dropped = true; q.config.Checks > 1 {
		t.cancel()
	}
}

// pace is what decides how many checks run, and how often.
type pace struct {
	took      time.Duration // the quickest check that passed
	cpu       time.Duration // that the latest one used
	due       time.Time     // when newer changes are worth a check ahead of one that runs
	restarted bool
}

// room is how many checks the queue may run at once. Checks that fill the cores
// would only slow each other down, so it leaves half of those to the workers.
func (q *Queue) room() int {
	cores := q.pace.cpu.Seconds() / max(q.pace.took.Seconds(), 0.001)
	return max(1, int(min(float64(q.config.Checks), float64(runtime.GOMAXPROCS(0))/2/cores)))
}

func (q *Queue) busy(purposes ...purpose) (n int) {
	for _, t := range q.running {
		if !t.dropped && (len(purposes) == 0 || slices.Contains(purposes, t.purpose)) {
			n++
		}
	}
	return n
}

func (q *Queue) free() int { return q.room() - q.busy() }

// plan starts the checks that there is room for, and says when to ask it again.
func (q *Queue) plan(ctx context.Context) (due <-chan time.Time, err error) {
	if len(q.waiting) == 0 {
		return nil, nil
	}
	tip, err := q.branch.Newest(ctx, Recent)
	if err != nil {
		return nil, err
	}
	q.dropOutdated(tip)
	q.confirm(ctx)
	for err == nil && q.free() > 0 {
		i := slices.IndexFunc(q.groups, func(g group) bool { return g.ready(tip) })
		if i < 0 {
			break
		}
		next := q.groups[i]
		q.groups = slices.Delete(q.groups, i, i+1)
		err = q.probe(ctx, tip, next)
	}
	if err == nil {
		due, err = q.advance(ctx, tip)
	}
	if err == nil {
		err = q.triage(ctx, tip)
	}
	q.control(ctx)
	if err == nil && q.lull && q.busy()+len(q.groups)+len(q.accused) == 0 {
		err = q.lastResort(ctx, tip)
	}
	return due, err
}

// dropOutdated stops the checks of stacks that could not be pushed any more.
func (q *Queue) dropOutdated(tip gitops.Hash) {
	for _, t := range q.running {
		rest := t.stack.rest()
		if t.purpose == toLand && (len(rest) == 0 || rest.base() != tip || slices.ContainsFunc(rest, func(e entry) bool { return e.change.apart || e.change.gone })) {
			q.drop(t)
		}
	}
}

// probe checks suspects apart from the other changes. Any that cannot be stacked
// without those go back among them.
func (q *Queue) probe(ctx context.Context, tip gitops.Hash, g group) error {
	setApart(g.changes, false)
	s, err := q.build(ctx, tip, g.changes)
	if len(s) > 0 {
		setApart(s.changes(), true)
		q.try(ctx, toProbe, s).from = g.from
	}
	return err
}

func setApart(changes []*Change, apart bool) {
	for _, c := range changes {
		c.apart = apart
	}
}

// advance checks all the changes that nothing speaks against. If a check of some
// of them is running, it goes ahead on the assumption that they pass.
func (q *Queue) advance(ctx context.Context, tip gitops.Hash) (<-chan time.Time, error) {
	pool, _ := q.pool(tip)
	// Without room, the run's last changes would wait out one check and then a whole one more.
	restart := q.lull && q.config.Checks > 1 && !q.pace.restarted && q.free() <= 0 && q.busy() == q.busy(toLand)
	if wait := time.Until(q.pace.due); len(pool) == 0 || q.free() <= 0 && !restart {
		return nil, nil
	} else if wait > 0 && q.busy() > 0 && (!q.lull || q.busy(toProbe) > 0) {
		return time.After(wait), nil
	}
	s, err := q.build(ctx, tip, pool)
	if len(s) == 0 || slices.ContainsFunc(q.running, func(t *trial) bool { return !t.dropped && t.commit == s.top() }) {
		return nil, err
	}
	if err := q.outrun(); err != nil {
		return nil, err
	}
	if restart {
		q.pace.restarted = true
		for _, t := range q.running {
			q.drop(t)
		}
	}
	const least = 500 * time.Millisecond // below this, waiting is cheaper than one more check
	q.pace.due = time.Now().Add(max(q.pace.took/3, least))
	q.try(ctx, toLand, s)
	return nil, nil
}

// triage is for a run in which changes fail. It probes new ones before they
// can spoil a check of the others, in groups that are likely to pass.
func (q *Queue) triage(ctx context.Context, tip gitops.Hash) (err error) {
	_, doubtful := q.pool(tip)
	likely := q.seen.likelyToPass() // above zero if any is doubtful, but no longer once they are counted
	for err == nil && len(doubtful) > 0 && q.free() > 0 {
		n := min(len(doubtful), likely, max(likely/3, (len(doubtful)+q.free()-1)/q.free()))
		err, doubtful = q.probe(ctx, tip, group{changes: doubtful[:n]}), doubtful[n:]
	}
	return err
}

// pool returns the changes that nothing speaks against, and apart from them those
// that are only doubtful because others have failed.
func (q *Queue) pool(tip gitops.Hash) (pool, doubtful []*Change) {
	for _, c := range q.waiting {
		if !c.apart && !c.parkedOn(tip) {
			pool = append(pool, c)
		}
	}
	if likely := q.seen.likelyToPass(); likely > 0 {
		doubt := func(c *Change) bool {
			return c.tries == 0 && !slices.ContainsFunc(c.After, func(below *Change) bool { return !below.gone })
		}
		doubtful = slices.DeleteFunc(slices.Clone(pool), func(c *Change) bool { return !doubt(c) })
		if len(doubtful) <= likely { // so few may as well try to land
			return pool, nil
		}
		pool = slices.DeleteFunc(pool, doubt)
	}
	return pool, doubtful
}

// try starts a check of a stack. A tree that has failed is not checked again,
// unless that failure is in doubt.
func (q *Queue) try(ctx context.Context, why purpose, s stack) *trial {
	check, known := q.checkOf(s), q.seen.failures[q.treeOf(s.top())]
	if why == toConfirm || len(known) == 1 && len(s) > 1 && !slices.ContainsFunc(s, func(e entry) bool { return e.change.passes == 0 }) {
		known = nil
	}
	q.count(s, 1)
	return q.start(ctx, &trial{purpose: why, stack: s, commit: s.top(), recalled: known != nil}, func(ctx context.Context) (proof.Checked, error) {
		if known != nil {
			return proof.Checked{Failure: known[0]}, nil
		}
		return q.config.Prover.Check(ctx, check)
	})
}

// count notes that the changes of a stack are in n more checks.
func (q *Queue) count(s stack, n int) {
	for _, e := range s {
		before := e.change.tries
		e.change.tries += n
		q.seen.changes += min(e.change.tries, 1) - min(before, 1)
	}
}

func (q *Queue) start(ctx context.Context, t *trial, check func(context.Context) (proof.Checked, error)) *trial {
	ctx, t.cancel = context.WithCancel(ctx)
	q.running = append(q.running, t)
	go func() {
		t.checked, t.err = check(ctx)
		q.ended <- t
	}()
	return t
}
