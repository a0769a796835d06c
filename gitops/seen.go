package gitops

import (
	"context"
	"strings"
)

// LastSeenLog is [Store.Log] for a branch of the target as this machine last saw it. It fetches
// nothing: it reads a remote that is a folder, and otherwise what the checkout has fetched.
// If that does not hold from, it has nothing newer either, and the result is empty.
func (t *Target) LastSeenLog(ctx context.Context, from Hash, prefix string) []Commit {
	git := asUser(t.Checkout)
	ref := "refs/heads/" + t.Branch
	switch folder := folderOf(t.URL); {
	case folder != "":
		git = asUser(folder)
	case t.Checkout == "":
		return nil
	case t.URL != "":
		remote := remoteAt(ctx, git, t.URL)
		if remote == "" {
			return nil
		}
		ref = "refs/remotes/" + remote + "/" + t.Branch
	}
	// The flags overrule the settings by which a user may have changed what git log prints.
	commits, _ := readLog(ctx, git, from, Hash(ref), "--no-show-signature", "--basic-regexp", startsWith(prefix), "--")
	return commits
}

// remoteAt returns the name of the checkout's remote with that address, or "" if it has none.
func remoteAt(ctx context.Context, git runner, address string) string {
	for line := range strings.Lines(git.value(ctx, "config", "--get-regexp", `^remote\..*\.url$`)) {
		key, url, _ := strings.Cut(strings.TrimSpace(line), " ")
		if withoutCredentials(url) == address {
			return strings.TrimSuffix(strings.TrimPrefix(key, "remote."), ".url")
		}
	}
	return ""
}
