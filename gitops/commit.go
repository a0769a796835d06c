package gitops

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/object"
)

// Commit is what swarm needs to know of a commit.
type Commit struct {
	Hash    Hash
	Parent  Hash // the first, if any
	Message string
}

func (h Hash) id() plumbing.Hash { return plumbing.NewHash(string(h)) }

// Read returns a commit.
func (s *Store) Read(commit Hash) (Commit, error) {
	var c object.Commit
	if err := s.objects.read(commit.id(), &c); err != nil {
		return Commit{}, err
	}
	found := Commit{Hash: commit, Message: c.Message}
	if len(c.ParentHashes) > 0 {
		found.Parent = Hash(c.ParentHashes[0].String())
	}
	return found, nil
}

// Tree returns the tree of a commit, which is the same for all with the same files.
func (s *Store) Tree(commit Hash) (Hash, error) {
	tree, err := s.root(commit)
	return Hash(tree.String()), err
}

// root returns the tree of a commit.
func (s *Store) root(commit Hash) (plumbing.Hash, error) {
	if commit == "" {
		return emptyTree, nil
	}
	if tree, ok := s.roots.Load(commit); ok {
		return tree.(plumbing.Hash), nil
	}
	var c object.Commit
	err := s.objects.read(commit.id(), &c)
	if err == nil {
		s.roots.Store(commit, c.TreeHash)
	}
	return c.TreeHash, err
}

// commit writes an unsigned commit. Merged are its further parents.
func (s *Store) commit(parent Hash, tree plumbing.Hash, message string, merged ...Hash) (Hash, error) {
	now := time.Now()
	c := &object.Commit{
		Author:    object.Signature{Name: s.author.name, Email: s.author.email, When: now},
		Committer: object.Signature{Name: s.committer.name, Email: s.committer.email, When: now},
		TreeHash:  tree,
		Message:   message,
	}
	for _, p := range parents(parent, merged) {
		c.ParentHashes = append(c.ParentHashes, p.id())
	}
	id, err := s.objects.write(c)
	if err != nil {
		return "", err
	}
	s.roots.Store(Hash(id.String()), tree)
	return Hash(id.String()), nil
}

// commitIfChanged writes an unsigned commit, or returns parent if that has the same tree.
func (s *Store) commitIfChanged(parent Hash, tree plumbing.Hash, message string) (Hash, error) {
	old, err := s.root(parent)
	if err != nil || old == tree {
		return parent, err
	}
	return s.commit(parent, tree, message)
}

func parents(first Hash, merged []Hash) []Hash {
	if first == "" {
		return nil
	}
	return append([]Hash{first}, merged...)
}

// Reword returns a commit like change, but with another message.
func (s *Store) Reword(change Hash, message string) (Hash, error) {
	c, errCommit := s.Read(change)
	tree, errTree := s.root(change)
	if err := errors.Join(errCommit, errTree); err != nil {
		return "", err
	}
	return s.commit(c.Parent, tree, message)
}

// signTime is far more than a key needs, and far less than a night spent at a
// passphrase prompt.
const signTime = 30 * time.Second

// finalCommit writes a commit that is fit to push: signed, if the user's
// commits are.
func (s *Store) finalCommit(ctx context.Context, parent Hash, tree plumbing.Hash, message string, merged ...Hash) (Hash, error) {
	if !s.sign {
		return s.commit(parent, tree, message, merged...)
	}
	ctx, cancel := context.WithTimeout(ctx, signTime)
	defer cancel()
	args := []string{"commit-tree", "--gpg-sign", tree.String()}
	for _, p := range parents(parent, merged) {
		args = append(args, "-p", string(p))
	}
	out, err := s.remote.with(
		"GIT_AUTHOR_NAME="+s.author.name, "GIT_AUTHOR_EMAIL="+s.author.email,
		"GIT_COMMITTER_NAME="+s.committer.name, "GIT_COMMITTER_EMAIL="+s.committer.email,
		"GPG_TTY=",
	).feed(ctx, message, args...)
	if err != nil {
		return "", fmt.Errorf("commit.gpgsign is set, but signing fails: %w\nhint: load the key into its agent, so that it signs with no prompt", err)
	}
	return Hash(strings.TrimSpace(out)), nil
}

// Log returns the commits that to has and from has not, newest first. A prefix
// limits them to those whose message has a line that starts with it, after any
// indentation. Several prefixes are given as lines.
func (s *Store) Log(ctx context.Context, from, to Hash, prefix string) ([]Commit, error) {
	var filter []string
	for start := range strings.Lines(prefix) {
		filter = append(filter, startsWith(strings.TrimSuffix(start, "\n")))
	}
	return readLog(ctx, s.git, from, to, filter...)
}

// Touching is [Store.Log] for the commits that change one path.
func (s *Store) Touching(ctx context.Context, from, to Hash, path string) ([]Commit, error) {
	return readLog(ctx, s.git, from, to, "--full-history", "--", path)
}

// startsWith is the filter for commits whose message has a line with that start.
func startsWith(prefix string) string { return "--grep=^[[:blank:]]*" + prefix }

func readLog(ctx context.Context, git runner, from, to Hash, filter ...string) ([]Commit, error) {
	if to == "" || to == from {
		return nil, nil
	}
	args := []string{"log", "-z", "--format=%H %P%n%B", string(to)}
	if from != "" {
		args = append(args, "^"+string(from))
	}
	out, err := git.run(ctx, append(args, filter...)...)
	var commits []Commit
	for _, entry := range fields(out) {
		hashes, message, _ := strings.Cut(entry, "\n")
		hash, parents, _ := strings.Cut(hashes, " ")
		parent, _, _ := strings.Cut(parents, " ")
		commits = append(commits, Commit{Hash(hash), Hash(parent), message})
	}
	return commits, err
}

// Contains reports whether commit is tip or one of its ancestors.
func (s *Store) Contains(ctx context.Context, tip, commit Hash) bool {
	if tip == commit || commit == "" {
		return true
	}
	_, err := s.git.run(ctx, "merge-base", "--is-ancestor", string(commit), string(tip))
	return err == nil
}

// Blame returns, for each line of a file, the commit that wrote it.
func (s *Store) Blame(ctx context.Context, commit Hash, path string) ([]Hash, error) {
	out, err := s.git.run(ctx, "blame", "--porcelain", string(commit), "--", path)
	var authors []Hash
	header := true // the first line about each line of the file starts with the commit
	for line := range strings.Lines(out) {
		if header {
			hash, _, _ := strings.Cut(line, " ")
			authors = append(authors, Hash(hash))
		}
		header = strings.HasPrefix(line, "\t")
	}
	return authors, err
}
