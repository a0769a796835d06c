package rules

import (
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
	if !meanwhile.Same && destroys(d) && (meanwhile.Opaque || meanwhile.Created) {
		return []bar{{why: "it reached the branch after this task began", fresh: true}}, nil
	}
	authors, err := store.Blame(ctx, c.Base, d.Path)
	if err != nil {
		return nil, err
	}
	recent, err := store.Log(ctx, c.Since, c.Base, "")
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
			known[hash] = s.claim(commit, slices.ContainsFunc(recent, func(c gitops.Commit) bool { return c.Hash == hash }))
		}
		holders[line] = known[hash]
	}
	return holders, nil
}

// claim says why the lines of a commit are not this task's to change, if so.
func (s *Scope) claim(commit gitops.Commit, fresh bool) (b bar) {
	who := fmt.Sprintf("commit %.8s", commit.Hash)
	for _, mark := range message.Marks(commit.Message) {
		who = "task " + mark.ID
		if s.implicit() && !slices.Contains(s.Trust, mark.ID) && slices.ContainsFunc(s.Peers, func(p Peer) bool { return p.ID == mark.ID }) {
			b = bar{why: who + " landed that, and this task does not need it", claimable: true}
		}
	}
	if b.fresh = fresh; fresh {
		b.why = who + " landed that after this task began"
	}
	return b
}
