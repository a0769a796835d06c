package rules

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/checkfiles"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
)

// Refusal is why a change may not land.
type Refusal struct {
	Reason event.Reason
	Detail string // a sentence or two for a person
	Output string // the evidence: lines that were lost, or what a command printed
	Final  bool   `json:",omitempty"` // a rule that not even a person can waive is among those broken
	GaveUp bool   `json:",omitempty"` // the agent will not try again
	// RewordsTests is set if the change is refused for what it does to existing tests.
	RewordsTests bool `json:"-"`
}

// String is the refusal as an agent is told it.
func (r *Refusal) String() string { return strings.TrimSpace(r.Detail + "\n\n" + r.Output) }

// Change is a commit to be judged.
type Change struct {
	Base, Commit gitops.Hash
	// Since is the tip at which the task's first attempt began. What Base has
	// beyond it is fresh work.
	Since gitops.Hash
	// Origin is the commit that it was made on, if it has been rebased since.
	Origin gitops.Hash
}

// Inspect applies every rule that needs only the diff. It returns nil if the
// change passes them all. Sizes come first, since reading costs in step with them.
func Inspect(ctx context.Context, store *gitops.Store, keys *redact.Redactor, s *Scope, c Change) (*Refusal, error) {
	edits, err := store.Edits(c.Base, c.Commit)
	if err != nil {
		return nil, err
	}
	if r, _ := s.weigh(edits, 0); r != nil {
		return r, nil
	}
	definers, err := s.definers(store, c)
	if err != nil {
		return nil, err
	}
	var (
		violations []*violation
		clash      *Refusal
		secrets    = secrets{keys: keys, before: map[string]bool{}}
		size       tally
	)
	for _, e := range edits {
		d, err := store.Diff(c.Base, c.Commit, e.Path)
		if err != nil || ctx.Err() != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
		secrets.add(d)
		v, err := s.inspectFile(ctx, store, c, s.newFile(e, d, definers))
		if err != nil {
			return nil, err
		}
		if v != nil {
			violations = append(violations, v)
		}
		switch {
		case e.Twin != "":
			detail := fmt.Sprintf("The change creates %s, which differs from %s only in case, and macOS and Windows cannot check out both. Give it another name.", e.Path, e.Twin)
			clash = &Refusal{Reason: event.ReasonConflict, Detail: detail, Final: true}
		case clash == nil && !s.Approved && !e.Moved && addsConflictMarker(d):
			clash = &Refusal{Reason: event.ReasonConflict, Detail: "The change leaves conflict markers in " + e.Path + "."}
		}
		if s.Lines+s.Bytes > 0 {
			size.add(e, d)
		}
	}
	return cmp.Or(secrets.refusal(), s.refuse(violations, edits), clash, s.measure(&size, edits)), nil
}

// InspectPaths applies only the rule of ownership, to some of a change's paths. The
// change may be unfinished, so the refusal suggests no owns.
func InspectPaths(ctx context.Context, store *gitops.Store, s *Scope, c Change, paths []string) (*Refusal, error) {
	edits, err := store.Edits(c.Base, c.Commit)
	if err != nil {
		return nil, err
	}
	definers, err := s.definers(store, c)
	if err != nil {
		return nil, err
	}
	var violations []*violation
	for _, e := range edits {
		if !slices.Contains(paths, e.Path) {
			continue
		}
		d, err := store.Diff(c.Base, c.Commit, e.Path)
		if err != nil {
			return nil, err
		}
		v, err := s.inspectFile(ctx, store, c, s.newFile(e, d, definers))
		if err != nil {
			return nil, err
		}
		if v != nil {
			violations = append(violations, v)
		}
	}
	return describeAll(violations), nil
}

// definers returns the files that define the check, if they matter. The paths that a task names decide by themselves.
func (s *Scope) definers(store *gitops.Store, c Change) (checkfiles.Set, error) {
	if !s.implicit() {
		return checkfiles.Set{}, nil
	}
	return CheckFiles(store, s, c.Base, c.Commit)
}

func (s *Scope) newFile(e gitops.Edit, d gitops.FileDiff, definers checkfiles.Set) file {
	f := file{FileDiff: d, generated: e.Generated, moved: e.Moved, definesCheck: definers.Whole(d)}
	if s.Tests.Match(d.Path) {
		f.FileDiff = withOldPlans(d)
	}
	return f
}

// inspectFile returns what is wrong with the change to one file, or nil.
func (s *Scope) inspectFile(ctx context.Context, store *gitops.Store, c Change, f file) (*violation, error) {
	holders, err := s.holders(ctx, store, c, f)
	if err != nil {
		return nil, err
	}
	return s.judge(f, holders), nil
}

// secrets finds a key that a change brings in. One that any of its files held
// before has only stayed or moved.
type secrets struct {
	keys   *redact.Redactor
	before map[string]bool
	after  []leak
}

type leak struct {
	key  redact.Key
	path string
}

func (s *secrets) add(d gitops.FileDiff) {
	for _, key := range s.keys.All(d.Old) {
		s.before[key.Value] = true
	}
	found := s.keys.All(d.New)
	if d.Created {
		found = append(found, s.keys.All(d.Path)...)
	}
	for _, key := range found {
		s.after = append(s.after, leak{key, d.Path})
	}
}

func (s *secrets) refusal() *Refusal {
	for _, l := range s.after {
		if !s.before[l.key.Value] {
			return &Refusal{Reason: event.ReasonSecret, Detail: fmt.Sprintf("The change puts %s into %s, and keys never land.", l.key.What, l.path), Final: true}
		}
	}
	return nil
}

var conflictMarker = regexp.MustCompile(`(?m)^(<{7}|>{7})( |\r?$)`)

func addsConflictMarker(d gitops.FileDiff) bool {
	if !strings.Contains(d.New, "<<<<<<<") && !strings.Contains(d.New, ">>>>>>>") {
		return false
	}
	return len(conflictMarker.FindAllStringIndex(d.New, -1)) > len(conflictMarker.FindAllStringIndex(d.Old, -1))
}
