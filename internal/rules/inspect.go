package rules

import (
	"context"
	"fmt"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
)

// Refusal is why a change may not land.
type Refusal struct {
	Reason event.Reason
	Detail string // a sentence or two for a person
	Output string // the evidence: lines that were lost, or what a command printed
}

// String is the refusal as an agent is told it.
func (r *Refusal) String() string { return strings.TrimSpace(r.Detail + "\n\n" + r.Output) }

// Change is a commit to be judged.
type Change struct {
	Base, Commit gitops.Hash
	// Since is the tip at which the task's first attempt began. What Base has
	// beyond it is fresh work.
	Since gitops.Hash
}

// Inspect applies every rule that needs only the diff. It returns nil if the
// change passes them all.
func Inspect(ctx context.Context, store *gitops.Store, keys *redact.Redactor, s *Scope, c Change) (*Refusal, error) {
	paths, err := store.Changed(c.Base, c.Commit)
	if err != nil {
		return nil, err
	}
	var (
		violations []*violation
		marked     []string
		lines      int
	)
	for _, name := range paths {
		d, err := store.Diff(c.Base, c.Commit, name)
		if err != nil {
			return nil, err
		}
		if what, found := secret(keys, d); found {
			return &Refusal{Reason: event.ReasonSecret, Detail: fmt.Sprintf("The change puts %s into %s, and keys never land.", what, name)}, nil
		}
		holders, err := s.holders(ctx, store, c, d)
		if err != nil {
			return nil, err
		}
		if v := s.judge(d, holders); v != nil {
			violations = append(violations, v)
		}
		if addsConflictMarker(d) {
			marked = append(marked, name)
		}
		if s.Lines > 0 {
			lines += size(d)
		}
	}
	switch {
	case len(violations) > 0:
		return refuse(violations), nil
	case len(marked) > 0:
		return &Refusal{Reason: event.ReasonConflict, Detail: "The change leaves conflict markers in " + strings.Join(marked, ", ") + "."}, nil
	case lines > s.Lines:
		detail := fmt.Sprintf("The change adds and removes %d lines, and the limit is %d; make it smaller, split the task, or raise limits.lines.", lines, s.Lines)
		return &Refusal{Reason: event.ReasonTooLarge, Detail: detail}, nil
	}
	return nil, nil
}

// secret finds a key that d brings in. One that the file held before is not
// this change's doing.
func secret(keys *redact.Redactor, d gitops.FileDiff) (what string, found bool) {
	if what, found = keys.Find(d.New); found {
		what, found = keys.Find(added(d))
	}
	if !found && d.Created {
		return keys.Find(d.Path)
	}
	return what, found
}

func refuse(violations []*violation) *Refusal {
	r := &Refusal{Reason: event.ReasonOwnership, Detail: violations[0].sentence, Output: violations[0].quote}
	others := violations[1:]
	for i, v := range others[:min(len(others), 20)] {
		if i < 2 {
			r.Detail += " " + v.sentence
		}
		r.Output += v.sentence + "\n" + v.quote
	}
	if len(others) > 2 {
		r.Detail += fmt.Sprintf(" %d more files are refused.", len(others)-2)
	}
	return r
}
