package gitops

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"

	"example.com/swarm/gitops/internal/settle"
	"example.com/swarm/internal/wipe"
)

// merge has git cherry-pick a change, settles what conflicts it can, and returns
// the tree. It needs no checkout: the working tree holds only the attributes,
// and git writes there the files that it changes. git merge-tree would do with
// less, but it came with 2.38 and reads no attributes before 2.41.
func (s *Store) merge(ctx context.Context, c Commit, onto Hash) (plumbing.Hash, error) {
	tip, errTip := s.root(onto)
	dir, errDir := s.mergeFolder()
	defer func() { _ = wipe.Path(dir) }()
	if err := errors.Join(errTip, errDir); err != nil {
		return tip, err
	}
	work := filepath.Join(dir, "work")
	if err := s.writeAttributes(work, c, onto); err != nil {
		return tip, err
	}
	git := sealed(work).with("GIT_DIR="+dir, "GIT_WORK_TREE="+work, "GIT_OBJECT_DIRECTORY="+filepath.Join(s.gitDir, "objects")).set(s.mergeSettings()...)
	if _, err := git.run(ctx, "read-tree", tip.String()); err != nil {
		return tip, err
	}
	if out, failure := git.run(ctx, "cherry-pick", "--no-commit", string(c.Hash)); failure != nil {
		unmerged, err := git.run(ctx, "ls-files", "-z", "--unmerged")
		if err != nil || unmerged == "" && !strings.Contains(out, "CONFLICT") {
			return tip, errors.Join(failure, err)
		}
		settled, err := s.settle(work, onto, unmerged, out)
		if err != nil {
			return tip, err
		}
		if _, err := git.feed(ctx, settled, "update-index", "-z", "--index-info"); err != nil {
			return tip, err
		}
	}
	tree, err := git.run(ctx, "write-tree", "--missing-ok")
	return plumbing.NewHash(tree), err
}

// formatConfig says that a repository has SHA-1 and refs in files, whatever git's defaults are.
const formatConfig = "[core]\n\trepositoryformatversion = 0\n"

// mergeFolder makes a repository for one merge. Its own attributes come before
// the project's: they keep files as they are stored, and make markers unmistakable.
func (s *Store) mergeFolder() (string, error) {
	parent := filepath.Join(s.dir, worktreesFolder) // so that Clean removes what a crash leaves
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp(parent, "merge-")
	if err != nil {
		return "", err
	}
	attributes := fmt.Sprintf("* conflict-marker-size=%d -text !eol -ident -filter !working-tree-encoding\n", settle.MarkerSize)
	return dir, errors.Join(
		os.Mkdir(filepath.Join(dir, "work"), 0o700), os.Mkdir(filepath.Join(dir, "refs"), 0o700), os.Mkdir(filepath.Join(dir, "info"), 0o700),
		os.WriteFile(filepath.Join(dir, "HEAD"), []byte("ref: refs/heads/main\n"), 0o600),
		os.WriteFile(filepath.Join(dir, "config"), []byte(formatConfig), 0o600),
		os.WriteFile(filepath.Join(dir, "info", "attributes"), []byte(attributes), 0o600),
	)
}

// writeAttributes checks out the .gitattributes of onto that cover a file which
// either side has changed.
func (s *Store) writeAttributes(work string, c Commit, onto Hash) error {
	ours, errOurs := s.edits(c.Parent, c.Hash)
	theirs, errTheirs := s.edits(c.Parent, onto)
	root, errRoot := os.OpenRoot(work)
	if err := errors.Join(errOurs, errTheirs, errRoot); err != nil {
		return err
	}
	defer root.Close()
	seen := map[string]bool{}
	for _, e := range append(ours, theirs...) {
		for dir := path.Dir(e.path); !seen[dir]; dir = path.Dir(dir) {
			seen[dir] = true
			name := path.Join(dir, attributesFile)
			f, errFile := s.file(onto, name)
			text, _, err := s.text(f)
			if err = errors.Join(errFile, err); err == nil && f.plain() {
				mode, _ := f.mode.ToOSFileMode()
				err = errors.Join(root.MkdirAll(dir, 0o700), root.WriteFile(name, []byte(text), mode))
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

var mergeDriver = regexp.MustCompile(`^merge\..+\.driver$`)

// mergeSettings turn the user's merge drivers into conflicts. They would run
// outside the sandbox, and without them git would merge such files by lines.
func (s *Store) mergeSettings() []setting {
	settings := []setting{{"merge.conflictStyle", "diff3"}}
	for _, entry := range s.config {
		if mergeDriver.MatchString(entry.key) {
			settings = append(settings, setting{entry.key, "false"})
		}
	}
	return settings
}

// settle resolves the files that git left unmerged in work, and returns them as
// input for git update-index. Report is what git said of the merge.
func (s *Store) settle(work string, onto Hash, unmerged, report string) (string, error) {
	sides := map[string][3]file{} // the base, theirs and ours
	for _, entry := range fields(unmerged) {
		about, name, _ := strings.Cut(entry, "\t")
		var mode filemode.FileMode
		var id string
		var stage int
		if _, err := fmt.Sscanf(about, "%o %s %d", &mode, &id, &stage); err != nil || stage < 1 || stage > 3 {
			return "", fmt.Errorf("git ls-files: cannot read %q", entry)
		}
		three := sides[name]
		three[stage-1] = file{mode, plumbing.NewHash(id)}
		sides[name] = three
	}
	names := slices.Sorted(maps.Keys(sides))
	// Markers tell of lines alone. A clash of renames or of folders is never settled.
	if len(names) == 0 || strings.Count(report, "CONFLICT (") != strings.Count(report, "CONFLICT (content)") {
		return "", &ConflictError{names}
	}
	var input strings.Builder
	var conflict ConflictError
	attributes := s.attributesOf(onto)
	for _, name := range names {
		base, theirs, ours := sides[name][0], sides[name][1], sides[name][2]
		theirText, theirsIsText, errTheirs := s.text(theirs)
		ourText, oursIsText, errOurs := s.text(ours)
		generated, errGenerated := attributes.generated(name)
		if err := errors.Join(errTheirs, errOurs, errGenerated); err != nil {
			return "", err
		}
		var merged string
		ok := base.plain() && theirs.plain() && ours.plain() && theirsIsText && oursIsText && !generated
		if ok {
			marked, err := os.ReadFile(filepath.Join(work, name))
			if err != nil && !errors.Is(err, os.ErrNotExist) { // git writes none that it may not merge by lines
				return "", err
			}
			merged, ok = settle.File(name, string(marked), theirText, ourText)
		}
		if !ok {
			conflict.Paths = append(conflict.Paths, name)
			continue
		}
		id, err := s.objects.write(&blob{text: merged})
		if err != nil {
			return "", err
		}
		if ours.mode == base.mode {
			ours.mode = theirs.mode
		}
		fmt.Fprintf(&input, "%o %s 0\t%s\x00", uint32(ours.mode), id, name)
	}
	if len(conflict.Paths) > 0 {
		return "", &conflict
	}
	return input.String(), nil
}
