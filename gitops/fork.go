package gitops

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
)

// followPush makes the target the place to which git push would send the branch,
// if that is not where it is fetched from. Current is the checked-out branch.
func (t *Target) followPush(ctx context.Context, current string) error {
	c, like := t.config, t.Branch
	if c.get("branch."+like+".remote") == "" {
		like = current // a new branch goes the way of the one that the user is on
	}
	t.pushRemote = cmp.Or(c.get("branch."+t.Branch+".pushremote"), c.get("branch."+like+".pushremote"), c.get("remote.pushdefault"), t.remote)
	if t.pushRemote == "." {
		return fmt.Errorf("git push would send %s to this very checkout, so it is not clear where work should land\nhint: name the place with --repo", t.Branch)
	}
	if to := t.pushedAs(); to != t.Branch && !t.explicit {
		return fmt.Errorf("by remote.%s.push, git push would send %s to %s, so it is not clear where work should land\nhint: name the branch with --branch", t.pushRemote, t.Branch, to)
	}
	addresses := t.addresses(t.pushRemote, "pushurl")
	if len(addresses) == 0 {
		addresses = t.addresses(t.pushRemote, "url")
	}
	if slices.ContainsFunc(c, func(s setting) bool { return strings.HasSuffix(s.key, ".pushinsteadof") }) {
		git := asUser(t.Checkout)
		if to := git.value(ctx, "remote", "get-url", "--push", "--", t.pushRemote); to != "" && !samePlace(to, git.value(ctx, "remote", "get-url", "--", t.pushRemote)) {
			addresses = []string{t.absolute(to)}
		}
	}
	// Further addresses are mirrors, which git pushes to as well.
	if slices.ContainsFunc(addresses, func(address string) bool { return samePlace(address, t.URL) }) {
		return nil
	}
	t.Upstream, t.URL = t.URL, withoutCredentials(addresses[0])
	if !samePlace(addresses[0], t.addresses(t.pushRemote, "url")[0]) {
		t.address = addresses[0]
	}
	return nil
}

// pushedAs returns the name that the remote's refspecs give to the checked-out branch.
func (t *Target) pushedAs() string {
	name := t.Branch
	for _, s := range t.config {
		from, to, _ := strings.Cut(strings.TrimPrefix(s.value, "+"), ":")
		if s.key != "remote."+t.pushRemote+".push" || to == "" {
			continue
		}
		if from = strings.TrimPrefix(from, "refs/heads/"); from == "HEAD" || from == "*" || from == t.Branch {
			if name = strings.Replace(strings.TrimPrefix(to, "refs/heads/"), "*", t.Branch, 1); name == t.Branch {
				break
			}
		}
	}
	return name
}

// rerouted returns where a pushInsteadOf sends what is pushed to an address, if that
// is another repository, and not only another way to it.
func rerouted(c config, address string) string {
	rewrite := func(key string) (to string) {
		longest := 0
		for _, s := range c {
			if base, ok := strings.CutSuffix(s.key, key); ok && strings.HasPrefix(address, s.value) && len(s.value) > longest {
				to, longest = strings.TrimPrefix(base, "url.")+address[len(s.value):], len(s.value)
			}
		}
		return to
	}
	to, from := rewrite(".pushinsteadof"), cmp.Or(rewrite(".insteadof"), address)
	_, a := splitAddress(to)
	if _, b := splitAddress(from); to != "" && !strings.HasSuffix("/"+a, "/"+b) && !strings.HasSuffix("/"+b, "/"+a) {
		return withoutCredentials(to)
	}
	return ""
}

// addresses returns the values of a remote's url or pushurl. A remote that has no
// url is its own address, as it is for git.
func (t *Target) addresses(remote, key string) (found []string) {
	for _, s := range t.config {
		if s.key == "remote."+remote+"."+key {
			found = append(found, t.absolute(s.value))
		}
	}
	if found == nil && key == "url" {
		return []string{t.absolute(remote)}
	}
	return found
}

func (t *Target) absolute(address string) string {
	if strings.Contains(address, ":") || filepath.IsAbs(address) {
		return address
	}
	return filepath.Join(t.Checkout, address)
}

// samePlace reports whether two addresses differ only in how they reach a
// repository, as with https to fetch and ssh to push.
func samePlace(a, b string) bool {
	hostA, pathA := splitAddress(a)
	hostB, pathB := splitAddress(b)
	return hostA == hostB && pathA == pathB
}

func splitAddress(address string) (host, path string) {
	path = address
	if u, err := url.Parse(address); err == nil && strings.Contains(address, "://") {
		host, path = u.Hostname(), u.Path
	} else if login, rest, ok := strings.Cut(address, ":"); ok && !strings.Contains(login, "/") {
		host, path = login[strings.LastIndex(login, "@")+1:], rest
	}
	if host == "" {
		return "", filepath.Clean(path)
	}
	return strings.ToLower(host), strings.TrimSuffix(strings.Trim(path, "/"), ".git")
}

// behindUpstream says so if the branch is in a fork that lacks commits of its upstream.
func (b *Branch) behindUpstream(ctx context.Context, tip Hash) []string {
	s := b.store
	if s.target.Upstream == "" || b.name != s.target.Branch || tip == "" {
		return nil
	}
	newest, err := s.fetch(ctx, s.upstreamName, b.ref())
	if err != nil || s.Contains(ctx, tip, newest) {
		return nil // the run can do without the upstream
	}
	count := s.git.value(ctx, "rev-list", "--count", string(newest), "^"+string(tip))
	return []string{fmt.Sprintf("work lands where git push would send it, and workers will not see %s commit(s) that only %s has\n"+
		"hint: to start from those, git pull and git push first, or open a pull request", count, s.target.Upstream)}
}
