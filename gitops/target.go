package gitops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Target is where work lands.
type Target struct {
	Checkout string // the top of the user's checkout; empty for a URL or a bare repository
	URL      string // the remote, without credentials; empty when work lands in Checkout
	Branch   string
	// Upstream is the remote that Checkout fetches from, if git push goes to another.
	// URL is then that fork.
	Upstream string

	remote     string // the name in Checkout of the remote that it fetches from, if there is one
	pushRemote string // and of the one that it pushes to
	address    string // how to fetch from where work lands, if neither name does
	config     config // the checkout's
	explicit   bool   // the user named the branch, so it may be created
}

// String says in words where work lands.
func (t *Target) String() string {
	if t.URL == "" {
		return fmt.Sprintf("the local branch %s in %s", t.Branch, t.Checkout)
	}
	return t.Branch + " at " + t.URL
}

var errNoCheckout = errors.New("is not in a git repository\nhint: start swarm in a checkout")

// Top returns the top of the checkout around dir.
func Top(ctx context.Context, dir string) (string, error) {
	top, err := asUser(dir).run(ctx, "rev-parse", "--show-toplevel")
	if says(err, "not a git repository") {
		return "", fmt.Errorf("%s %w", dir, errNoCheckout)
	}
	return top, err
}

// Locate finds where work lands for repo, which is a URL or a folder. With no
// branch, that is the checked-out branch, or else the default branch.
func Locate(ctx context.Context, repo, branch string) (*Target, error) {
	if _, err := Version(ctx); err != nil {
		return nil, err
	}
	if branch != "" && sealed("").value(ctx, "check-ref-format", "--normalize", "refs/heads/"+branch) != "refs/heads/"+branch {
		return nil, fmt.Errorf("%q is not a valid branch name", branch)
	}
	t := &Target{Branch: branch, explicit: branch != ""}
	if _, err := os.Stat(repo); err != nil {
		if !strings.Contains(repo, ":") {
			return nil, fmt.Errorf("there is no repository at %s\nhint: give a URL, or the path of a checkout or a bare repository", repo)
		}
		return t, t.locateRemote(ctx, repo)
	}
	dir, err := filepath.Abs(repo)
	if err != nil {
		return nil, err
	}
	if _, err := os.Lstat(filepath.Join(dir, "HEAD")); err == nil && inBare(dir).value(ctx, "rev-parse", "--is-bare-repository") == "true" {
		return t, t.locateRemote(ctx, dir)
	}
	t.Checkout, err = Top(ctx, dir)
	if errors.Is(err, errNoCheckout) {
		return nil, fmt.Errorf("%w, or name a repository with --repo", err)
	} else if err != nil {
		return nil, err
	}
	return t, t.locateInCheckout(ctx)
}

func (t *Target) locateRemote(ctx context.Context, address string) error {
	t.address, t.URL = address, withoutCredentials(address)
	if t.Branch != "" {
		return nil
	}
	var out string
	err := firstContact(ctx, func() (err error) {
		out, err = asUser("/").set(setting{"remote.swarm.url", address}).run(ctx, "ls-remote", "--symref", "swarm", "HEAD")
		return err
	})
	if err != nil {
		return fmt.Errorf("cannot reach %s: %w", t.URL, err)
	}
	if head, ok := strings.CutPrefix(out, "ref: refs/heads/"); ok {
		t.Branch, _, _ = strings.Cut(head, "\t")
		return nil
	}
	t.Branch = "main" // an empty repository does not tell its default branch
	if filepath.IsAbs(address) {
		t.Branch = cmp.Or(inBare(address).value(ctx, "branch", "--show-current"), t.Branch)
	}
	return nil
}

func (t *Target) locateInCheckout(ctx context.Context) error {
	git := asUser(t.Checkout)
	config, err := readConfig(ctx, git)
	if err != nil {
		return err
	}
	if config.get("extensions.objectformat") == "sha256" {
		return errSHA256
	}
	current := git.value(ctx, "branch", "--show-current")
	if t.Branch = cmp.Or(t.Branch, current); t.Branch == "" {
		return errors.New("HEAD is detached, so it is not clear where work should land\nhint: name the branch with --branch")
	}
	t.config, t.remote = config, config.get("branch."+t.Branch+".remote")
	if !t.explicit && t.remote != "" {
		upstream := strings.TrimPrefix(config.get("branch."+t.Branch+".merge"), "refs/heads/")
		if upstream != t.Branch {
			return fmt.Errorf("%s follows %s/%s, so it is not clear where work should land\nhint: say --branch %[1]s or --branch %[3]s",
				t.Branch, t.remote, upstream)
		}
	}
	if remote, name, ok := strings.Cut(t.Branch, "/"); ok && t.explicit && t.remote == "" && config.get("remote."+remote+".url") != "" {
		return fmt.Errorf("%s would be a new branch of that whole name\nhint: say --branch %s", t.Branch, name)
	}
	if t.remote == "." {
		t.remote = ""
	}
	if t.explicit && t.remote == "" {
		remotes := strings.Fields(git.value(ctx, "remote"))
		for _, name := range slices.Concat([]string{config.get("branch." + current + ".remote"), "origin"}, remotes) {
			if slices.Contains(remotes, name) {
				t.remote = name
				break
			}
		}
	}
	if t.remote == "" {
		t.address = t.Checkout
		return nil
	}
	t.URL = withoutCredentials(t.addresses(t.remote, "url")[0]) // git fetches from the first
	return t.followPush(ctx, current)
}

var errSHA256 = errors.New("the repository names its objects with SHA-256, which swarm cannot read\nhint: use a SHA-1 repository")

func withoutCredentials(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.User == nil || u.Scheme == "ssh" {
		return address
	}
	u.User = nil
	return u.String()
}

// Ignored lists the files of the checkout that git ignores.
func (t *Target) Ignored(ctx context.Context) ([]string, error) {
	if t.Checkout == "" {
		return nil, nil
	}
	return asUser(t.Checkout).ignored(ctx)
}

// Private lists the folders that hold the user's own copies of the repository.
func (t *Target) Private(ctx context.Context) []string {
	var folders []string
	for _, address := range []string{t.URL, t.Upstream} {
		if dir := folderOf(address); dir != "" {
			folders = append(folders, dir)
		}
	}
	if t.Checkout != "" {
		folders = append(folders, t.Checkout)
		for dir := range t.worktrees(ctx) {
			folders = append(folders, dir)
		}
	}
	return folders
}

// folderOf returns a remote's folder, if it is on this machine.
func folderOf(address string) string {
	if dir := strings.TrimPrefix(address, "file://"); filepath.IsAbs(dir) {
		return dir
	}
	return ""
}

// worktrees maps each working tree of the checkout to the ref it has checked out.
func (t *Target) worktrees(ctx context.Context) map[string]string {
	refs := map[string]string{}
	var dir string
	for line := range strings.SplitSeq(asUser(t.Checkout).value(ctx, "worktree", "list", "--porcelain"), "\n") {
		switch key, value, _ := strings.Cut(line, " "); key {
		case "worktree":
			dir, refs[value] = value, ""
		case "branch":
			refs[dir] = value
		}
	}
	return refs
}

// checkedOut returns the working tree that has ref checked out, if one has. The
// user may switch branches during a run, so the answer is not kept.
func (t *Target) checkedOut(ctx context.Context, ref string) string {
	if asUser(t.Checkout).value(ctx, "symbolic-ref", "HEAD") == ref {
		return t.Checkout
	}
	for dir, has := range t.worktrees(ctx) {
		if has == ref {
			return dir
		}
	}
	return ""
}
