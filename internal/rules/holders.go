package rules

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// holders says, for each old line of a file, why it is someone else's wherever it
// stands. It asks for blame only when that could matter.
func (s *Scope) holders(ctx context.Context, store *gitops.Store, c Change, f file) ([]bar, error) {
	d := f.FileDiff
	r, _ := s.grant(f)
	if r == nothing || d.Created || f.generated && !d.Deleted || c.Since == c.Base && !s.implicit() {
		return nil, nil
	}
	meanwhile, err := store.Diff(c.Since, c.Base, d.Path)
	if err != nil || meanwhile.Same && (r != own || !s.implicit() || f.generated) || !destroys(d) && len(lost(d, nil)) == 0 {
		return nil, err
	}
	// A file that is as the worker found it has the history that it had then. That is
	// short, while all that has joined a busy queue since may be long.
	if found, err := store.Diff(cmp.Or(c.Origin, c.Base), c.Base, d.Path); err == nil && found.Same {
		c.Base = cmp.Or(c.Origin, c.Base)
	}
	fresh, err := s.fresh(ctx, store, c, d.Path)
	switch {
	case err != nil || len(fresh) == 0 && (r != own || !s.implicit() || f.generated):
		return nil, err
	case len(fresh) > 0 && destroys(d) && (meanwhile.Opaque || meanwhile.Created):
		return []bar{{why: "it reached the branch after this task began", fresh: true}}, nil
	}
	authors, err := store.Blame(ctx, c.Base, d.Path)
	if err != nil {
		return nil, err
	}
	known := map[gitops.Hash]bar{}
	holders := make([]bar, len(authors))
	for line, hash := range authors {
		if _, ok := known[hash]; !ok {
			commit, err := store.Read(hash)
			if err != nil {
				return nil, err
			}
			known[hash] = s.claim(commit, fresh[hash])
		}
		holders[line] = known[hash]
	}
	return holders, nil
}

// fresh returns the commits since the task began that it has not seen, unless
// none of them has changed the file.
func (s *Scope) fresh(ctx context.Context, store *gitops.Store, c Change, name string) (map[gitops.Hash]bool, error) {
	isNews := func(commit gitops.Commit) bool {
		marks := message.Marks(commit.Message)
		return len(marks) == 0 || slices.ContainsFunc(marks, func(m message.Mark) bool { return !slices.Contains(s.Seen, m.ID) })
	}
	if base, err := store.Read(c.Base); err != nil || base.Parent == c.Since && !isNews(base) {
		return nil, err // as for a task that began on queued changes, with no call of git
	}
	recent, err := store.Touching(ctx, c.Since, c.Base, name)
	if err != nil || !slices.ContainsFunc(recent, isNews) {
		return nil, err
	}
	recent, err = store.Log(ctx, c.Since, c.Base, "") // blame follows a file to its earlier names
	unseen := map[gitops.Hash]bool{}
	for _, commit := range recent {
		unseen[commit.Hash] = isNews(commit)
	}
	return unseen, err
}

// claim says why the lines of a commit are not this task's to change, if so.
func (s *Scope) claim(commit gitops.Commit, fresh bool) (b bar) {
	who := fmt.Sprintf("commit %.8s", commit.Hash)
	for _, mark := range message.Marks(commit.Message) {
		who = "task " + mark.ID
		if s.implicit() && !slices.Contains(s.Trust, mark.ID) && slices.ContainsFunc(s.Peers, func(p Peer) bool { return p.is(mark) }) {
			b = bar{why: who + " landed that, and this task does not need it", claimable: true}
		}
	}
	if b.fresh = fresh; fresh {
		b.why = who + " landed that after this task began"
	}
	return b
}
