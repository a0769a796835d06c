package gitops

import (
	"context"
	"errors"
	"fmt"
	"regexp"
)

// Span is the work in a checkout that another commit does not have.
type Span struct {
	Target     *Target // the checkout itself; nothing lands there
	Base, Head Hash
	Name       string // of Base, as it was given or found
	Dirty      bool   // the checkout has edits that Head has not

	fork     Hash            // the last commit that both have
	branches map[string]Hash // Base and the trunks, as the remote last had them
}

var branchRef = regexp.MustCompile(`^refs/(?:heads|remotes/[^/]+)/(.+)`)

// Since finds the commits of the checkout around dir that base does not have.
// With no base, that is the remote's default branch, or else main or master.
func Since(ctx context.Context, dir, base string) (*Span, error) {
	if _, err := Version(ctx); err != nil {
		return nil, err
	}
	top, err := Top(ctx, dir)
	if err != nil {
		return nil, err
	}
	git := asUser(top)
	config, err := readConfig(ctx, git)
	if err != nil {
		return nil, err
	}
	if config.get("extensions.objectformat") == "sha256" {
		return nil, errSHA256
	}
	resolve := func(name string) Hash {
		return Hash(git.value(ctx, "rev-parse", "--quiet", "--verify", "--end-of-options", name+"^{commit}"))
	}
	s := &Span{Target: &Target{Checkout: top, Branch: "HEAD", address: top, config: config}, Head: resolve("HEAD")}
	names := []string{base}
	if base == "" {
		names = []string{"origin/HEAD", "origin/main", "origin/master", "main", "master"}
	}
	for i := 0; i < len(names) && s.Base == ""; i++ {
		s.Name, s.Base = names[i], resolve(names[i])
	}
	switch {
	case s.Head == "":
		return nil, errors.New("this branch has no commit yet\nhint: commit the change first")
	case s.Base == "" && base == "":
		return nil, errors.New("there is no default branch to compare with\nhint: name the branch or commit that the work began from")
	case s.Base == "":
		return nil, fmt.Errorf("this checkout has no branch or commit %s\nhint: fetch it first; for actions/checkout, set fetch-depth: 0", base)
	}
	if s.fork = Hash(git.value(ctx, "merge-base", string(s.Base), string(s.Head))); s.fork == "" {
		return nil, fmt.Errorf("HEAD and %s have no commit in common\nhint: if the clone is shallow, run git fetch --unshallow", s.Name)
	}
	s.branches = map[string]Hash{}
	for _, name := range trunks {
		if tip := resolve("refs/remotes/origin/" + name); tip != "" {
			s.branches[name] = tip
		}
	}
	ref := git.value(ctx, "rev-parse", "--symbolic-full-name", "--verify", "--quiet", "--end-of-options", s.Name)
	if m := branchRef.FindStringSubmatch(ref); m != nil {
		s.Target.Branch, s.branches[m[1]] = m[1], s.Base
	}
	s.Dirty = git.value(ctx, "status", "--porcelain") != ""
	return s, nil
}

// Squash brings a span into the store of its target, as one unsigned child of its
// Base. It returns Base if there is nothing in it, and may fail with a
// [*ConflictError].
func (s *Store) Squash(ctx context.Context, span *Span) (Hash, error) {
	refs := []string{"+" + string(span.Base) + ":refs/swarm/span/base", "+" + string(span.Head) + ":refs/swarm/span/head"}
	for name, tip := range span.branches {
		refs = append(refs, "+"+string(tip)+":refs/swarm/span/"+digest(name))
		s.reaches(name, tip)
	}
	s.spanned = true
	err := s.exclusively(ctx, func() error {
		_, err := s.remote.run(ctx, fetchArgs(s.remoteName, refs...)...)
		return err
	})
	if err != nil {
		return "", fmt.Errorf("cannot read the commits of %s: %w", span.Target.Checkout, err)
	}
	tree, err := s.root(span.Head)
	if err := errors.Join(err, s.fetchContent(ctx, span.Base), s.fetchContent(ctx, span.Head)); err != nil {
		return "", err
	}
	const message = "The commits to verify\n"
	change, err := s.commit(span.fork, tree, message)
	if err != nil {
		return "", err
	}
	s.sign = false
	return s.Rebase(ctx, change, span.Base, message)
}

// Rewrite returns a child of commit in which an existing file has another text.
func (s *Store) Rewrite(commit Hash, name, text string) (Hash, error) {
	f, errFile := s.file(commit, name)
	tree, errTree := s.root(commit)
	id, errText := s.objects.write(&blob{text: text})
	if err := errors.Join(errFile, errTree, errText); err != nil {
		return "", err
	}
	if !f.plain() {
		return "", fmt.Errorf("%s is not a plain file of %s", name, commit)
	}
	tree, err := s.objects.apply("", tree, map[string]file{name: {f.mode, id}})
	if err != nil {
		return "", err
	}
	return s.commit(commit, tree, "A tree for swarm to test\n")
}
