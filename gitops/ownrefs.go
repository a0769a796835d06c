package gitops

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"
)

const (
	tagsFolder   = "refs/swarm/tags/"
	trunksFolder = "refs/swarm/trunks/"
)

// trunks are the branches that a check may compare with, wherever work lands.
var trunks = []string{"main", "master"}

// needTags brings the remote's tags, from which builds take their version, and its trunks,
// if it has not yet. If that fails, worktrees have those of the last time.
func (s *Store) needTags(ctx context.Context) { s.tagsOnce.Do(func() { s.fetchTags(ctx) }) }

func (s *Store) fetchTags(ctx context.Context) {
	limited, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	args := fetchArgs(s.upstreamName, "+refs/tags/*:"+tagsFolder+"*")
	args[slices.Index(args, "--no-prune")] = "--prune"
	wanted := []string{tagsFolder}
	if !slices.Contains(trunks, s.target.Branch) {
		for _, name := range trunks { // as patterns, they may be missing
			args, wanted = append(args, "+refs/heads/"+name+"*:"+trunksFolder+name+"*"), append(wanted, trunksFolder+name)
		}
	}
	_ = s.exclusively(limited, func() error {
		_, err := s.remote.run(limited, args...)
		return err
	})
	var tags strings.Builder
	for line := range strings.Lines(s.git.value(ctx, append([]string{"for-each-ref", "--format=%(objectname) %(refname)"}, wanted...)...)) {
		hash, ref, _ := strings.Cut(strings.TrimSpace(line), " ")
		if name, ok := strings.CutPrefix(ref, trunksFolder); ok {
			s.tips.LoadOrStore(name, Hash(hash))
		} else {
			fmt.Fprintf(&tags, "%s refs/tags/%s\n", hash, strings.TrimPrefix(ref, tagsFolder))
		}
	}
	s.tags.Store(new(tags.String()))
}

// reaches notes where the branch is, for worktrees to see.
func (b *Branch) reaches(tip Hash) {
	if tip != "" {
		b.store.tips.Store(b.name, tip)
	}
}

// ownRefs returns the refs that a fresh clone would have of the run's branches
// and of the tags, as a packed-refs file.
func (s *Store) ownRefs() string {
	var refs strings.Builder
	for name, tip := range s.tips.Range {
		fmt.Fprintf(&refs, "%s refs/heads/%s\n%[1]s refs/remotes/origin/%[2]s\n", tip, name)
		if remote := s.target.remote; remote != "origin" && remote != "" && !notInName.MatchString(remote) {
			fmt.Fprintf(&refs, "%s refs/remotes/%s/%s\n", tip, remote, name)
		}
		if name == s.target.Branch {
			fmt.Fprintf(&refs, "%s refs/remotes/origin/HEAD\n", tip)
		}
	}
	if tags := s.tags.Load(); tags != nil {
		refs.WriteString(*tags)
	}
	return refs.String()
}

// LastSeen lists and reads the files of a checkout's upstream as it was last
// fetched, or of HEAD if it has none. It lists none if there is no such commit.
func LastSeen(ctx context.Context, checkout string) (files []string, read func(name string) (string, error)) {
	git := asUser(checkout)
	commit := cmp.Or(git.value(ctx, "rev-parse", "--verify", "--quiet", "@{upstream}"), "HEAD")
	files = fields(git.value(ctx, "ls-tree", "-rz", "--name-only", commit))
	slices.Sort(files)
	known := map[string]string{}
	return files, func(name string) (text string, err error) {
		if _, found := slices.BinarySearch(files, name); !found {
			return "", fs.ErrNotExist
		}
		if known[name] == "" {
			known[name], err = git.run(ctx, "cat-file", "blob", commit+":"+name)
		}
		return known[name], err
	}
}
