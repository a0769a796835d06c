package gitops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/filemode"
)

// module is a submodule as one commit has it.
type module struct {
	path, url string
	commit    Hash
}

func (s *Store) modules(ctx context.Context, commit Hash) ([]module, error) {
	list, err := s.file(commit, ".gitmodules")
	if err != nil || !list.plain() {
		return nil, err
	}
	// A file that git cannot read names no submodule.
	declared, _ := readConfig(ctx, s.git, "--no-includes", "--blob", list.id.String())
	var modules []module
	for _, entry := range declared {
		section, isPath := strings.CutSuffix(entry.key, ".path")
		if !isPath || declared.get(section+".update") == "none" {
			continue
		}
		f, err := s.file(commit, entry.value)
		if err != nil {
			return nil, err
		}
		if f.mode == filemode.Submodule {
			url := cmp.Or(s.config.get(section+".url"), declared.get(section+".url"))
			modules = append(modules, module{entry.value, url, Hash(f.id.String())})
		}
	}
	return modules, nil
}

// fetchModules brings the submodules of commit into the store: from the
// checkout if it has them, and else from their own remotes. The commit is that
// of the repository at base, which the checkout has in dir.
func (s *Store) fetchModules(ctx context.Context, commit Hash, dir, base string) error {
	modules, err := s.modules(ctx, commit)
	if err != nil {
		return err
	}
	for _, m := range modules {
		inCheckout, url := path.Join(dir, m.path), resolveURL(base, m.url)
		if _, err := s.root(m.commit); err != nil {
			args := func(from string) []string {
				return fetchArgs(from, string(m.commit)+":refs/swarm/modules/"+string(m.commit))
			}
			if s.target.Checkout != "" {
				_, err = s.git.run(ctx, args(filepath.Join(s.target.Checkout, inCheckout))...)
			}
			if err != nil {
				// The URL is the repository's word, not the user's, and git limits it accordingly.
				_, err = s.remote.with("GIT_PROTOCOL_FROM_USER=0").run(ctx, args(url)...)
			}
			if err != nil {
				return fmt.Errorf("cannot fetch the submodule %s: %w\nhint: run git submodule update --init --recursive in the checkout", inCheckout, err)
			}
		}
		if err := s.fetchModules(ctx, m.commit, inCheckout, url); err != nil {
			return err
		}
	}
	return nil
}

// resolveURL resolves a submodule's URL, which may count from its parent's.
func resolveURL(base, url string) string {
	if !strings.HasPrefix(url, "./") && !strings.HasPrefix(url, "../") {
		return url
	}
	base = strings.TrimSuffix(base, "/") + "/"
	for {
		rest, up := strings.CutPrefix(strings.TrimPrefix(url, "./"), "../")
		if url = rest; !up {
			return base + url
		}
		base = base[:strings.LastIndexAny(strings.TrimSuffix(base, "/"), "/:")+1]
	}
}

// checkOutModules fills the submodule folders of commit, which stands at dir.
// They are for reading: no snapshot looks into them.
func (w *Worktree) checkOutModules(ctx context.Context, dir string, commit Hash) error {
	s := w.store
	modules, err := s.modules(ctx, commit)
	if err != nil {
		return err
	}
	for _, m := range modules {
		if _, err := s.root(m.commit); err != nil {
			continue // declared by a change that has not landed
		}
		name := path.Join(dir, m.path)
		folder := filepath.Join(w.Dir, name)
		if err := os.MkdirAll(folder, 0o755); err != nil {
			return err
		}
		if _, err := w.moduleGit(name).run(ctx, "read-tree", "--reset", "-u", string(m.commit)); err != nil {
			return err
		}
		if err := w.checkOutModules(ctx, name, m.commit); err != nil {
			return err
		}
	}
	return nil
}

// editsInModules lists the files that differ inside the submodules of commit,
// which stands at dir.
func (w *Worktree) editsInModules(ctx context.Context, dir string, commit Hash) (paths []string, err error) {
	modules, err := w.store.modules(ctx, commit)
	if err != nil {
		return nil, err
	}
	for _, m := range modules {
		name := path.Join(dir, m.path)
		folder := filepath.Join(w.Dir, name)
		if found, err := filepath.EvalSymlinks(folder); err != nil || found != folder {
			continue // the change itself has removed or replaced it
		}
		if _, err := w.store.root(m.commit); err != nil {
			continue
		}
		out, errOwn := w.moduleGit(name).run(ctx, "ls-files", "-z", "--modified", "--others", "--exclude-standard")
		inner, errInner := w.editsInModules(ctx, name, m.commit)
		if err := errors.Join(errOwn, errInner); err != nil {
			return nil, err
		}
		for _, file := range fields(out) {
			paths = append(paths, path.Join(name, file))
		}
		paths = append(paths, inner...)
	}
	return paths, nil
}

func (w *Worktree) moduleGit(name string) runner {
	return w.store.inFolder(filepath.Join(w.Dir, name), w.indexFile+"-"+digest(name))
}
