// Package files gives a model its view of a worktree: listing, searching,
// reading, writing and editing.
//
// Start with [Open]. Every result and error of a [Tree] is text for the model,
// bounded in size, and an error says how to mend the call.
package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

const (
	maxFile  = 8 << 20 // bytes of the largest file that is opened
	maxLinks = 40      // links followed in one path
)

// Tree is a worktree as one conversation sees it. No path leads out of it,
// into a .git folder, or to what a .swarmignore names. It is not safe for
// concurrent use.
type Tree struct {
	root   *os.Root
	homes  []string // the absolute paths that the root goes by
	redact func(string) string
	barred *ignorer         // outlives a call, so that rewriting a .swarmignore lifts nothing
	unread map[string]tally // for each file that was read, the lines not yet shown
}

// Open opens the worktree at dir. A file's text passes through redact before
// it is cut to size, so that no cut can leave half of a secret in view.
func Open(dir string, redact func(string) string, aliases ...string) (*Tree, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	physical, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	t := &Tree{root: root, homes: append([]string{dir, physical}, aliases...), redact: redact, unread: map[string]tally{}}
	t.barred = t.ignorer(".swarmignore")
	return t, nil
}

// Close releases the tree.
func (t *Tree) Close() error { return t.root.Close() }

// Folder returns the path from the root to the existing folder name.
func (t *Tree) Folder(name string) (string, error) {
	dir, err := t.resolve(name)
	if err != nil {
		return "", err
	}
	if !t.isDir(dir) {
		return "", fmt.Errorf("%s is not a folder\nhint: list_files shows what exists", name)
	}
	return dir, nil
}

// resolve turns a name from the model into a path from the root that holds no
// link. Each step on the way is judged, so a link is no way round a bar.
func (t *Tree) resolve(name string) (string, error) {
	at, links := ".", 0
	for rest := t.steps(name); len(rest) > 0; {
		step := rest[0]
		next := path.Join(at, step)
		rest = rest[1:]
		switch {
		case !filepath.IsLocal(next):
			return "", fmt.Errorf("%s leads outside the worktree\nhint: give a path relative to the repository root", name)
		case isGit(step):
			return "", fmt.Errorf("%s leads into .git, which the file tools do not touch", name)
		case t.barred.matches(next, len(rest) > 0 || t.isDir(next)):
			return "", fmt.Errorf("%s is barred by .swarmignore\nhint: do the task without it", name)
		}
		target, err := t.root.Readlink(next)
		if err != nil {
			at = next
			continue
		}
		if links++; links > maxLinks {
			return "", fmt.Errorf("%s leads through too many links", name)
		}
		if filepath.IsAbs(target) {
			at = "."
		}
		rest = slices.Concat(t.steps(target), rest)
	}
	return at, nil
}

// steps splits a path into its names. An absolute path is taken from the root,
// so one that lies elsewhere starts with "..".
func (t *Tree) steps(name string) []string {
	if !filepath.IsAbs(name) {
		return strings.Split(strings.TrimRight(name, "/"), "/")
	}
	for _, home := range t.homes {
		if rel, err := filepath.Rel(home, name); err == nil && filepath.IsLocal(rel) {
			return t.steps(rel)
		}
	}
	return []string{".."}
}

// isGit ignores letter case because many file systems do.
func isGit(name string) bool { return strings.EqualFold(name, ".git") }

func (t *Tree) isDir(file string) bool {
	info, err := t.root.Lstat(file)
	return err == nil && info.IsDir()
}

// open opens a regular file, and never waits as opening a FIFO would.
func (t *Tree) open(file string, flag int) (*os.File, error) {
	f, err := t.root.OpenFile(file, flag|syscall.O_NONBLOCK, 0o666)
	if err != nil {
		return nil, explain(file, err)
	}
	info, err := f.Stat()
	switch {
	case err != nil:
		err = explain(file, err)
	case info.IsDir():
		err = fmt.Errorf("%s is a folder\nhint: list_files shows what it holds", file)
	case !info.Mode().IsRegular():
		err = fmt.Errorf("%s is not a regular file", file)
	default:
		return f, nil
	}
	f.Close()
	return nil, err
}

// load reads a text file.
func (t *Tree) load(file string) (document, error) {
	f, err := t.open(file, os.O_RDONLY)
	if err != nil {
		return document{}, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if err != nil {
		return document{}, explain(file, err)
	}
	if len(data) > maxFile {
		return document{}, fmt.Errorf("%s is larger than %d MB, too large for the file tools", file, maxFile>>20)
	}
	doc, ok := decode(data)
	if !ok {
		return document{}, fmt.Errorf("%s is a binary file", file)
	}
	return doc, nil
}

// store writes in place, which keeps the file's mode and its hard links.
func (t *Tree) store(file string, doc document) error {
	data, err := doc.encode()
	if err != nil {
		return fmt.Errorf("%s is not in UTF-8, and its encoding lacks a character of the new text\nhint: keep to ASCII in this file", file)
	}
	if err := t.root.MkdirAll(path.Dir(file), 0o777); err != nil {
		return explain(path.Dir(file), err)
	}
	f, err := t.open(file, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err := errors.Join(err, f.Close()); err != nil {
		return explain(file, err)
	}
	return nil
}

// explain words an error of the system without its call or absolute path.
func explain(file string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s does not exist\nhint: list_files and search show what does; write_file makes a new file", file)
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("%s: %w", file, err)
}
