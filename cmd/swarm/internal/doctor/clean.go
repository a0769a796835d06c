package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/view/words"
)

const keepRuns = 7 * 24 * time.Hour

// Clean removes idle worktrees, the record of trees that passed, and runs older
// than a week that hold no unlanded work and nothing for the inbox. With all, it removes all that
// no live run is using. It says what it removed and kept, also if there is an error.
func Clean(ctx context.Context, all bool) (account []string, err error) {
	dir, err := cachedir.Find()
	if err != nil {
		return nil, err
	}
	before, runs, stores := time.Now().Add(-keepRuns), "older than a week", "any idle worktrees"
	if all {
		before, runs, stores = time.Now(), "that had ended", "the worktrees, build caches and unlanded work"
	}
	cleaned, inUse, errStores := gitops.Clean(dir.Stores(), all)
	removed, kept, errRuns := inbox.Prune(ctx, dir.Runs(), before, all)

	note := func(n int, format string, args ...any) {
		if n > 0 {
			account = append(account, fmt.Sprintf(format, args...))
		}
	}
	note(cleaned, "Removed %s of %s.", stores, words.Count(cleaned, "repo"))
	note(removed, "Removed %s %s.", words.Count(removed, "run"), runs)
	if err = errors.Join(errStores, errRuns, os.RemoveAll(dir.Passes())); err == nil && account == nil {
		account = []string{"Nothing to remove."}
	}
	note(inUse, "Kept the files of %s that a live run is using.", words.Count(inUse, "repo"))
	note(kept, "Kept %s with unlanded work or an entry in the inbox, which swarm clean --all would remove.",
		words.Count(kept, "old run"))
	return account, err
}
