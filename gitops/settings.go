package gitops

import (
	"cmp"
	"context"
	"os"
	"regexp"
	"slices"
	"strings"
)

// config is git configuration, in the order that git reads it.
type config []setting

func readConfig(ctx context.Context, git runner, flags ...string) (config, error) {
	out, err := git.run(ctx, append([]string{"config", "--list", "-z"}, flags...)...)
	var c config
	for _, entry := range fields(out) {
		key, value, hasValue := strings.Cut(entry, "\n")
		if !hasValue {
			value = "true"
		}
		c = append(c, setting{key, value})
	}
	return c, err
}

func (c config) get(key string) string {
	for _, s := range slices.Backward(c) {
		if s.key == key {
			return s.value
		}
	}
	return ""
}

func (c config) on(key string) bool {
	return slices.Contains([]string{"true", "yes", "on", "1"}, strings.ToLower(c.get(key)))
}

// carried matches the settings that decide how to reach a remote and how to
// sign. The rest describe the checkout itself, and are wrong for the store.
var carried = regexp.MustCompile(`^(credential|http|url|ssh|protocol|user|gpg|lfs)\.` +
	`|^core\.(sshcommand|gitproxy|askpass)$|^push\.(pushoption|gpgsign)$` +
	`|^remote\..+\.(url|pushurl|proxy|proxyauthmethod|uploadpack|receivepack|vcs|lfsurl|lfspushurl)$`)

// configure makes the store reach the remote, name the author and sign just as
// the checkout does.
func (s *Store) configure(ctx context.Context) error {
	t := s.target
	// Relative URLs and ssh commands count from the checkout.
	s.remote = asUser(cmp.Or(t.Checkout, s.gitDir)).with("GIT_DIR=" + s.gitDir)
	shared, err := readConfig(ctx, s.remote)
	if err != nil {
		return err
	}
	s.config, s.remote = shared, s.remote.withoutHooks(shared)
	if t.Checkout != "" {
		s.config = t.config
	}
	// What git reads anyway must not be said twice: a header would be sent twice.
	var extra []setting
	shared = slices.Clone(shared)
	for _, entry := range s.config {
		if i := slices.Index(shared, entry); i >= 0 {
			shared = slices.Delete(shared, i, i+1)
		} else if carried.MatchString(entry.key) && entry.key != "lfs.storage" {
			extra = append(extra, entry)
		}
	}
	if s.remoteName = t.remote; t.Upstream != "" {
		s.remoteName = t.pushRemote
	}
	if t.address != "" {
		s.remoteName = "swarm-target"
		extra = append(extra, setting{"remote.swarm-target.url", t.address})
	}
	s.upstreamName, s.pushName = cmp.Or(t.remote, s.remoteName), cmp.Or(t.pushRemote, s.remoteName)
	s.remote = s.remote.set(extra...)

	s.author = s.identity("author")
	s.committer = s.identity("committer")
	s.sign = s.config.on("commit.gpgsign")
	if file := s.config.get("core.excludesfile"); file != "" {
		s.git = s.git.set(setting{"core.excludesFile", file})
	}
	return nil
}

type identity struct{ name, email string }

// identity returns the author or the committer, with a fallback for machines
// on which git has not been told of either.
func (s *Store) identity(role string) identity {
	look := func(part string) string {
		value := cmp.Or(os.Getenv(strings.ToUpper("GIT_"+role+"_"+part)), s.config.get(role+"."+part), s.config.get("user."+part))
		return strings.TrimSpace(strings.NewReplacer("<", "", ">", "", "\n", " ").Replace(value))
	}
	return identity{cmp.Or(look("name"), "swarm"), cmp.Or(look("email"), os.Getenv("EMAIL"), "swarm@localhost")}
}
