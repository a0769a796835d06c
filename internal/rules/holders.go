package rules

import (
	"context"
	"fmt"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// holders says, for each old line of a file that the task owns, why it is
// someone else's all the same. It asks for blame only when that could matter.
func (s *Scope) holders(ctx context.Context, store *gitops.Store, c Change, d gitops.FileDiff) ([]string, error) {
	if s.grant(d).right != own || d.Created {
		return nil, nil
	}
	meanwhile, err := store.Diff(c.Since, c.Base, d.Path)
	if err != nil || meanwhile.Same && !s.implicit() || !destroys(d) && len(lost(d, nil)) == 0 {
		return nil, err
	}
	if !meanwhile.Same && destroys(d) && (meanwhile.Opaque || meanwhile.Created) {
		return []string{"it reached the branch after this task began"}, nil
	}
	authors, err := store.Blame(ctx, c.Base, d.Path)
	if err != nil {
		return nil, err
	}
	recent, err := store.Log(ctx, c.Since, c.Base, "")
	if err != nil {
		return nil, err
	}
	known := map[gitops.Hash]string{}
	holders := make([]string, len(authors))
	for line, hash := range authors {
		if _, ok := known[hash]; !ok {
			commit, err := store.Read(hash)
			if err != nil {
				return nil, err
			}
			known[hash] = s.claim(commit, d.Path, slices.ContainsFunc(recent, func(c gitops.Commit) bool { return c.Hash == hash }))
		}
		holders[line] = known[hash]
	}
	return holders, nil
}

// claim says why the lines of a commit are not this task's to change, if so.
func (s *Scope) claim(commit gitops.Commit, name string, fresh bool) string {
	who := fmt.Sprintf("commit %.8s", commit.Hash)
	for _, mark := range message.Marks(commit.Message) {
		who = "task " + mark.ID
		isPeer := slices.ContainsFunc(s.Peers, func(p Peer) bool { return p.ID == mark.ID })
		if !fresh && s.implicit() && isPeer && !slices.Contains(s.Trust, mark.ID) {
			return fmt.Sprintf("%s landed that; to allow this, add %s to the task's owns, or %s to its needs", who, name, mark.ID)
		}
	}
	if fresh {
		return who + " landed that after this task began; no key allows this, but a later run will"
	}
	return ""
}
