package gitops

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Finished changes wait under refs until they land, so that they outlive a
// crash. The v1 is the version of this layout.
func (b *Branch) waitingRefs() string { return "refs/swarm/v1/waiting/" + digest(b.name) + "/" }

// Hold keeps a finished change under a name made of letters and digits.
func (b *Branch) Hold(name string, change Hash) error {
	// Each name has one writer at a time, so a rename is all that git's own
	// locking would add, and it would cost a process for every task.
	ref := filepath.Join(b.store.gitDir, b.waitingRefs(), name)
	var err error
	for range 3 { // git pack-refs removes empty folders
		if err = os.MkdirAll(filepath.Dir(ref), 0o700); err == nil {
			err = writeAtomically(ref, []byte(change+"\n"))
		}
		if !errors.Is(err, os.ErrNotExist) {
			break
		}
	}
	return err
}

func writeAtomically(name string, data []byte) error {
	draft, err := os.CreateTemp(filepath.Dir(name), "draft-*.lock") // git takes no *.lock for a ref
	if err != nil {
		return err
	}
	_, err = draft.Write(data)
	if err = errors.Join(err, draft.Close()); err == nil {
		err = os.Rename(draft.Name(), name)
	}
	if err != nil {
		_ = os.Remove(draft.Name())
	}
	return err
}

// Held returns the changes that wait for this branch, by name.
func (b *Branch) Held(ctx context.Context) (map[string]Hash, error) {
	out, err := b.store.git.run(ctx, "for-each-ref", "--format=%(objectname) %(refname)", b.waitingRefs())
	held := map[string]Hash{}
	for line := range strings.Lines(out) {
		hash, ref, _ := strings.Cut(strings.TrimSpace(line), " ")
		held[strings.TrimPrefix(ref, b.waitingRefs())] = Hash(hash)
	}
	return held, err
}

// Release forgets held changes.
func (b *Branch) Release(ctx context.Context, names ...string) error {
	if len(names) == 0 {
		return nil
	}
	var input strings.Builder
	for _, name := range names {
		fmt.Fprintf(&input, "delete %s%s\n", b.waitingRefs(), name)
	}
	return b.store.exclusively(ctx, func() error {
		_, err := b.store.git.feed(ctx, input.String(), "update-ref", "--stdin")
		return err
	})
}
