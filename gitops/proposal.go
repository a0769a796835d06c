package gitops

import (
	"context"
	"errors"
	"os/exec"
	"regexp"
	"strings"
)

// Merge returns a commit, fit to push, that has both ours and theirs in its history:
// one of them if it has the other already, or else a merge by the rules of
// [Store.Rebase]. It may fail with a [*ConflictError], which names no path if the
// two have no commit in common.
func (s *Store) Merge(ctx context.Context, ours, theirs Hash, message string) (Hash, error) {
	if ours == theirs {
		return ours, nil
	}
	out, err := s.git.run(ctx, "merge-base", string(ours), string(theirs))
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == 1 {
		return "", &ConflictError{}
	}
	switch base := Hash(out); {
	case err != nil:
		return "", err
	case base == theirs:
		return ours, nil
	case base == ours:
		return theirs, nil
	}
	tree, err := s.root(ours)
	if err != nil {
		return "", err
	}
	change, err := s.commit(Hash(out), tree, message) // all that ours has done, as one change
	if err != nil {
		return "", err
	}
	if tree, err = s.merge(ctx, Commit{Hash: change, Parent: Hash(out)}, theirs); err != nil {
		return "", err
	}
	return s.finalCommit(ctx, ours, tree, message, theirs)
}

// MergeRequest asks for a merge request by push options, as GitLab takes them.
type MergeRequest struct {
	Target string // the branch that it is for
	Title  string

	Asked bool   // set by a push whose options the server took
	URL   string // likewise, if the server named one

	unsupported bool
}

// Request makes each further push of b ask for r. Those must take turns, and r
// may be read between them.
func (b *Branch) Request(r *MergeRequest) { b.request = r }

var requestURL = regexp.MustCompile(`View merge request for \S+\s+remote:\s+(https?://\S+)`)

// sendRequesting pushes with the options of the branch's request, if it has one
// and the server takes any. The lease is the flag that names the expected tip.
func (b *Branch) sendRequesting(ctx context.Context, commit Hash, lease string) error {
	if r := b.request; r != nil && !r.unsupported {
		// As flags, they would take the place of the user's own.
		git := b.store.remote.set(setting{"push.pushOption", "merge_request.create"}, setting{"push.pushOption", "merge_request.target=" + r.Target})
		if !b.existed.Load() { // later it would undo a person's edit
			git = git.set(setting{"push.pushOption", "merge_request.title=" + r.Title})
		}
		git.words = new(strings.Builder)
		_, err := b.send(ctx, git, commit, "--quiet", lease)
		if m := requestURL.FindStringSubmatch(git.words.String()); m != nil {
			r.URL = m[1]
		}
		r.Asked = r.Asked || err == nil
		if r.unsupported = says(err, "does not support push options"); !r.unsupported {
			return err
		}
	}
	_, err := b.send(ctx, b.store.remote, commit, "--quiet", lease)
	return err
}
