package gitops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"example.com/swarm/internal/outage"
)

var (
	// ErrMoved says that someone else pushed first.
	ErrMoved = errors.New("the branch has moved")
	// ErrRefused says that the same push would be refused again.
	ErrRefused = errors.New("the push was refused")
)

// Push moves the branch forward from parent to commit. It does so only if the branch is
// still at parent, so it never brings back a commit that someone has just removed, and it
// never removes one. When the outcome is in doubt, the remote is asked, and its faults are
// waited out. The error is [ErrMoved] after a lost race. Any other is final, holds the
// server's words, and may be [ErrRefused].
func (b *Branch) Push(ctx context.Context, parent, commit Hash) error {
	// Git would let a push that names the expected tip rewrite the branch, so this is the only guard.
	if !b.store.descends(ctx, commit, parent) {
		return cmp.Or(ctx.Err(), fmt.Errorf("commit %.8s does not descend from %.8s, so pushing it would remove commits", commit, parent))
	}
	var fault, stumble outage.Wait
	for try := 1; ; try++ {
		err := b.push(ctx, parent, commit)
		if err == nil {
			b.existed.Store(true)
			b.store.reaches(b.name, commit)
			return nil
		}
		tip, fetchErr := b.look(ctx)
		switch {
		case fetchErr != nil:
			return errors.Join(err, fetchErr)
		case b.Exists() && b.store.Contains(context.WithoutCancel(ctx), tip, commit):
			return nil
		case tip != parent:
			return ErrMoved
		case try == 1 && deniedAccess(err):
			// The fetch has just got through, so this may have been an outage that is over now.
		case refused(b.unquoted(ctx, err, parent, commit)):
			return fmt.Errorf("%w: %w", ErrRefused, err)
		case passing(err) || cutOff(err):
			if !fault.Again(ctx, err) {
				return err
			}
		case !stumble.Again(outage.Within(ctx, stumbleTime), err):
			return err
		}
	}
}

// descends is [Store.Contains] for the usual case of a stack on a tip, which needs no call of git.
func (s *Store) descends(ctx context.Context, commit, ancestor Hash) bool {
	const tallestStack = 1000
	below := commit
	for range tallestStack {
		if below == ancestor {
			return true
		}
		c, err := s.Read(below)
		if err != nil {
			break
		}
		below = c.Parent
	}
	return s.Contains(ctx, commit, ancestor)
}

// unquoted returns err without the subjects of the pushed commits. A hook may quote
// one that reads like a server's fault.
func (b *Branch) unquoted(ctx context.Context, err error, parent, commit Hash) error {
	e, ok := errors.AsType[*gitError](err)
	if !ok || !says(err, "hook declined") {
		return err
	}
	bare := *e
	commits, _ := b.store.Log(ctx, parent, commit, "") // without them, the words stand
	for _, c := range commits {
		if subject, _, _ := strings.Cut(c.Message, "\n"); serverFault.MatchString(subject) {
			bare.words = strings.ReplaceAll(bare.words, subject, "")
		}
	}
	return &bare
}

// look fetches the branch, briefly if the run is being stopped.
func (b *Branch) look(ctx context.Context) (Hash, error) {
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(outage.Within(context.WithoutCancel(ctx), 0), 3*time.Second)
		defer cancel()
	}
	return b.Fetch(ctx)
}

func (b *Branch) push(ctx context.Context, parent, commit Hash) error {
	if err := b.store.pushLargeFiles(ctx, "refs/heads/"+b.name, parent, commit); err != nil {
		return err
	}
	expected := parent
	if !b.Exists() {
		// Git reads an empty value as "the branch must not exist".
		expected = ""
	}
	if b.store.target.URL == "" {
		return b.fastForward(ctx, expected, commit)
	}
	return b.sendRequesting(ctx, commit, "--force-with-lease="+b.ref()+":"+string(expected))
}

func (b *Branch) send(ctx context.Context, git runner, commit Hash, flags ...string) (string, error) {
	args := append([]string{"push", "--no-verify", "--recurse-submodules=no"}, flags...)
	return git.run(ctx, append(args, "--", b.store.pushName, string(commit)+":refs/heads/"+b.name)...)
}

// fastForward lands in the user's own repository. Where the branch is checked
// out, the files move with it, and git refuses rather than lose an edit.
func (b *Branch) fastForward(ctx context.Context, expected, commit Hash) error {
	s := b.store
	// git merge moves the files before the branch, so the loser of a race between
	// two runs would leave its files behind. Locking the folder writes nothing.
	lock := flock.New(s.target.Checkout, flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	if _, _ = lock.TryLockContext(ctx, lockPoll); ctx.Err() != nil { // not every file system can
		return ctx.Err()
	}
	ctx = context.WithoutCancel(ctx) // half a checkout is worse than a slow stop
	ref := "refs/heads/" + b.name
	dir := s.target.checkedOut(ctx, ref)
	git, err := changing(ctx, cmp.Or(dir, s.target.Checkout))
	if err != nil {
		return err
	}
	if Hash(git.value(ctx, "rev-parse", "--quiet", "--verify", ref)) != expected {
		return ErrMoved
	}
	git = git.set(setting{"protocol.version", "2"}, setting{"protocol.file.allow", "always"})
	if dir != "" {
		if _, err := git.run(ctx, fetchArgs(s.gitDir, string(commit))...); err != nil {
			return err
		}
		_, err := git.set(setting{"branch." + b.name + ".mergeOptions", ""}).run(ctx,
			"merge", "--quiet", "--ff-only", "--no-autostash", "--no-overwrite-ignore", "--no-verify-signatures", string(commit))
		return err
	}
	_, err = git.run(ctx, fetchArgs(s.gitDir, string(commit)+":"+ref)...)
	return err
}
