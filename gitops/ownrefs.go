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
	if !slices.Contains(trunks, s.target.Branch) && !s.spanned {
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
			s.reaches(name, Hash(hash))
		} else {
			fmt.Fprintf(&tags, "%s refs/tags/%s\n", hash, strings.TrimPrefix(ref, tagsFolder))
		}
	}
	s.tags.Store(new(tags.String()))
}

// trail is where a branch has been seen.
type trail struct {
	newest Hash
	all    map[Hash]bool
}

// reaches notes where a branch is, for worktrees to see.
func (s *Store) reaches(name string, tip Hash) {
	s.trailsMu.Lock()
	defer s.trailsMu.Unlock()
	if tip == "" {
		return
	}
	if s.trails[name] == nil {
		s.trails[name] = &trail{all: map[Hash]bool{}}
	}
	s.trails[name].newest, s.trails[name].all[tip] = tip, true
}

// tipBelow returns where a branch was when a commit was made on it. A check that
// compares with the branch must not see what has landed since.
func (s *Store) tipBelow(commit Hash, t *trail) Hash {
	const tallest = 200 // stack of changes
	for n := 0; n < tallest && commit != "" && len(t.all) > 1; n++ {
		if t.all[commit] {
			return commit
		}
		c, _ := s.Read(commit) // one that cannot be read has no parent
		commit = c.Parent
	}
	return t.newest
}

// ownRefs returns the refs that a fresh clone would have had of the run's branches
// and of the tags when head was made, as a packed-refs file.
func (s *Store) ownRefs(head Hash) string {
	s.trailsMu.RLock()
	defer s.trailsMu.RUnlock()
	var refs strings.Builder
	for name, t := range s.trails {
		tip := s.tipBelow(head, t)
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
