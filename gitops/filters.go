package gitops

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"
)

var filterAttribute = regexp.MustCompile(`(?m)^[^#\n].*\sfilter=(\S+)`)

// filters names the content filters that the attributes of commit ask for.
func (s *Store) filters(commit Hash) ([]string, error) {
	files, err := s.edits("", commit)
	var names []string
	for _, f := range files {
		if path.Base(f.path) != attributesFile {
			continue
		}
		text, _, err := s.text(f.to)
		if err != nil {
			return nil, err
		}
		for _, match := range filterAttribute.FindAllStringSubmatch(text, -1) {
			names = append(names, match[1])
		}
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// checkFilters says what comes of running no filter but that of Git LFS.
func (s *Store) checkFilters(tip Hash) (warnings []string, err error) {
	names, err := s.filters(tip)
	for _, name := range names {
		switch {
		case name == "lfs" && s.lfs.Load():
		case name == "lfs":
			warnings = append(warnings, "git-lfs is not installed, so workers see Git LFS files as pointers")
		case s.config.on("filter." + name + ".required"):
			// With git-crypt, going on would push a new secret in the clear.
			return nil, fmt.Errorf("the repository needs the git filter %s, and swarm runs no filter on files that workers wrote", name)
		default:
			warnings = append(warnings, fmt.Sprintf("the git filter %s does not run: workers see its files as they are stored", name))
		}
	}
	return warnings, err
}

// fetchContent brings in what a commit only points to: submodules and Git LFS
// files.
func (s *Store) fetchContent(ctx context.Context, tip Hash) error {
	if _, done := s.complete.Load(tip); done || tip == "" {
		return nil
	}
	if err := s.fetchModules(ctx, tip, "", cmp.Or(s.target.Upstream, s.target.URL, s.target.Checkout)); err != nil {
		return err
	}
	if _, err := exec.LookPath("git-lfs"); err == nil && !s.lfs.Load() {
		names, err := s.filters(tip)
		if err != nil {
			return err
		}
		s.lfs.Store(slices.Contains(names, "lfs"))
	}
	if s.lfs.Load() {
		_, err := s.remote.run(ctx, "lfs", "fetch", s.remoteName, string(tip))
		if err != nil && s.target.Upstream != "" { // a fork need not have its upstream's files
			_, err = s.remote.run(ctx, "lfs", "fetch", s.upstreamName, string(tip))
		}
		if err != nil {
			return fmt.Errorf("cannot fetch the Git LFS files: %w", err)
		}
	}
	s.complete.Store(tip, true)
	return nil
}

// largeFileSettings turn on the Git LFS filter, with no server: it only moves
// files between the worktree and the store, whatever a .lfsconfig says.
func (s *Store) largeFileSettings() []setting {
	if !s.lfs.Load() {
		return nil
	}
	return []setting{
		{"filter.lfs.process", "git-lfs filter-process"},
		{"filter.lfs.required", "true"},
		{"lfs.url", "file://" + os.DevNull},
		{"lfs.skipDownloadErrors", "true"},
	}
}

// pushLargeFiles sends the Git LFS files of the commits after parent, which
// the hook that swarm does not run would have sent.
func (s *Store) pushLargeFiles(ctx context.Context, ref string, parent, commit Hash) error {
	if !s.lfs.Load() {
		return nil
	}
	if parent == "" {
		parent = Hash(strings.Repeat("0", len(commit)))
	}
	_, err := s.remote.feed(ctx, fmt.Sprintf("%[1]s %[2]s %[1]s %[3]s\n", ref, commit, parent), "lfs", "pre-push", s.pushName)
	return err
}
