package queue

import "slices"

// layer is a change in a stack.
type layer struct {
	Layer
	change *change
}

// stack is a list of changes that are rebased one on another, lowest first.
type stack []layer

func (s stack) onto() Hash { return s[0].Parent }
func (s stack) top() Hash  { return s[len(s)-1].Commit }
func (s stack) tree() Hash { return s[len(s)-1].Tree }

func (s stack) changes() []*change {
	changes := make([]*change, len(s))
	for i, l := range s {
		changes[i] = l.change
	}
	return changes
}

func (s stack) layers() []Layer {
	layers := make([]Layer, len(s))
	for i, l := range s {
		layers[i] = l.Layer
	}
	return layers
}

// unlanded returns the stack without its lowest layers that have been pushed by now.
func (s stack) unlanded() stack {
	for len(s) > 0 && s[0].change.landedAs == s[0].Commit {
		s = s[1:]
	}
	return s
}

// obsolete reports whether a check of the stack can no longer decide anything.
func (s stack) obsolete() bool {
	rest := s.unlanded()
	return len(rest) == 0 || slices.ContainsFunc(rest, func(l layer) bool { return l.change.decided })
}

// draft is a stack that is being built.
type draft struct {
	tip   Hash
	stack stack     // Those that have been rebased so far.
	rest  []*change // Those that git is rebasing now.
	// then is called with the finished stack, unless that is empty or the tip has moved.
	then func(stack)
}

// stackable returns the changes that may be stacked in this order on top of those
// below. It leaves out a change whose base is neither on the branch nor in the stack.
func (q *Queue) stackable(below, changes []*change) []*change {
	var chosen []*change
	stacked := setOf(below)
	limit := len(below) + len(changes)
	for _, c := range changes {
		if !q.basesReady(c, stacked) {
			continue
		}
		if c.batchLimit > 0 {
			limit = min(limit, c.batchLimit)
		}
		if len(stacked) >= limit {
			break
		}
		chosen = append(chosen, c)
		stacked[c.Task] = c
	}
	return chosen
}

// build has changes stacked on the tip, and then calls then.
func (q *Queue) build(changes []*change, then func(stack)) {
	q.stacking = &draft{tip: q.branch.tip, rest: changes, then: then}
	q.askForRest()
}

func (q *Queue) askForRest() {
	d := q.stacking
	action := Stack{Onto: d.tip}
	if len(d.stack) > 0 {
		action.Onto = d.stack.top()
	}
	for _, c := range d.rest {
		action.Changes = append(action.Changes, c.Change)
	}
	q.do(action)
}

func (q *Queue) stacked(e Stacked) {
	d := q.stacking
	if q.stopped || d.tip != q.branch.tip {
		q.stacking = nil
		return
	}
	for i, l := range e.Layers {
		d.stack = append(d.stack, layer{Layer: l, change: d.rest[i]})
	}
	d.rest = d.rest[len(e.Layers):]

	if e.Misfit != nil {
		// A change that does not fit on the tip has its verdict. One that does not fit
		// on other changes only waits, because those may yet fail.
		if len(d.stack) == 0 || e.Misfit.Verdict == HoldsCheckOutput {
			q.decideMisfit(d.rest[0], e.Misfit)
		}
		d.rest = q.stackable(d.stack.changes(), d.rest[1:])
	}
	if len(d.rest) > 0 {
		q.askForRest()
		return
	}
	q.stacking = nil
	if len(d.stack) > 0 {
		d.then(d.stack)
	}
}

func (q *Queue) decideMisfit(c *change, misfit *Misfit) {
	if misfit.Verdict == Redundant {
		// The branch has its edits, so the changes that were built on it may land.
		q.branch.presences[c.Task] = Presence{Task: c.Task, State: OnBranch, Fingerprint: c.Fingerprint}
	}
	q.decide(c, misfit.Verdict, misfit.Refusal)
}
