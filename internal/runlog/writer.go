// Package runlog keeps what happened in each run, and reads it back.
//
// Start with [Create] to record a run and [Find] to read one. [State] folds
// events into the picture that the live view, status and report all draw.
//
// Each run has one folder below a root that all repositories share:
//
//	lock                locked while the run lives; it holds when the run last did
//	cancel              for a moment, to ask the run to stop
//	events.jsonl        the format's version, then every event but the bulky ones
//	tasks/NAME.jsonl    one task's story: transcript, output and diffs
//	patches/NAME.patch  work that has not landed
//	refused/NAME.json   what it takes to approve that work
//	plan.json           what it takes to retry or undo the run's tasks
//	dismissed/NAME.json a person wants to hear no more of this task, or of the run
package runlog

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"example.com/swarm/internal/event"
)

const (
	lockFile    = "lock"
	logFile     = "events.jsonl"
	planFile    = "plan.json"
	tasksFolder = "tasks"
	patchFolder = "patches"
)

// header is the first line of a log.
type header struct {
	Version int `json:"version"`
}

// Writer records one run. It is safe for concurrent use.
type Writer struct {
	dir  string
	lock *flock.Flock
	log  *os.File

	open   context.Context // ends with Close
	closed context.CancelFunc

	mu      sync.Mutex
	written bool // some event was given
	torn    bool // some write failed, and may have left half a line
}

// Create starts the record of a new run below root. The run counts as live
// until [Writer.Close] or the end of the process.
func Create(root string) (*Writer, error) {
	w, err := create(root)
	if err != nil {
		return nil, fmt.Errorf("cannot start the run log: %w", err)
	}
	return w, nil
}

func create(root string) (*Writer, error) {
	root, err := filepath.Abs(root)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(root, 0o700); err != nil {
		return nil, err
	}
	// Prune must not see the folder before it is locked.
	gate := flock.New(filepath.Join(root, lockFile))
	if err := gate.RLock(); err != nil {
		return nil, err
	}
	defer gate.Close()

	w := &Writer{}
	for err = fs.ErrExist; errors.Is(err, fs.ErrExist); {
		w.dir = filepath.Join(root, newID(time.Now()))
		err = os.Mkdir(w.dir, 0o700)
	}
	if err != nil {
		return nil, err
	}
	w.open, w.closed = context.WithCancel(context.Background())
	w.lock = flock.New(filepath.Join(w.dir, lockFile))
	if err = w.lock.Lock(); err == nil {
		w.log, err = openLog(filepath.Join(w.dir, logFile))
	}
	if err == nil {
		err = json.NewEncoder(w.log).Encode(header{event.Version})
	}
	if err != nil {
		_ = w.Close()
		return nil, err
	}
	go w.beat()
	return w, nil
}

var idPattern = regexp.MustCompile(`^\d{8}-\d{6}-[0-9a-f]+$`)

// newID returns a name that sorts by time, to the millisecond.
func newID(now time.Time) string {
	return fmt.Sprintf("%s-%03x%03x", now.UTC().Format("20060102-150405"), now.Nanosecond()/1e6, rand.N(0x1000))
}

// ID names the run.
func (w *Writer) ID() string { return filepath.Base(w.dir) }

// Write appends e to the record. Nothing is buffered, so other processes see
// it at once and a kill does not lose it. Write may be called after it failed.
func (w *Writer) Write(e event.Event) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.written = true
	if err := w.write(e); err != nil {
		w.torn = true
		return fmt.Errorf("cannot write the run log: %w", err)
	}
	return nil
}

func (w *Writer) write(e event.Event) error {
	var line bytes.Buffer
	if w.torn {
		line.WriteByte('\n')
	}
	enc := json.NewEncoder(&line)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(e); err != nil {
		return err
	}
	if !bulky(e) || e.Task == "" {
		if _, err := w.log.Write(line.Bytes()); err != nil {
			return err
		}
	}
	// A task that ends without starting needs no file.
	if e.Task == "" || e.Kind == event.Acted || e.Kind == event.Spent || e.Kind == event.TaskEnded {
		return nil
	}
	story, err := openLog(storyPath(w.dir, e.Task))
	if err != nil {
		return err
	}
	_, err = story.Write(line.Bytes())
	return errors.Join(err, story.Close())
}

// bulky reports whether an event, if it is a task's, is kept only in that task's story.
func bulky(e event.Event) bool {
	return e.Kind == event.Said || e.Kind == event.Ran || e.Kind == event.Printed || e.Kind == event.Diffed
}

// openLog opens a private file for appending, and makes its folder if need be.
func openLog(path string) (*os.File, error) {
	const flags = os.O_WRONLY | os.O_CREATE | os.O_APPEND
	f, err := os.OpenFile(path, flags, 0o600)
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(filepath.Dir(path), 0o700); err == nil {
			return os.OpenFile(path, flags, 0o600)
		}
	}
	return f, err
}

// Keep saves a task's unlanded work and returns the file's absolute path. An
// earlier patch of that task is replaced whole or not at all.
func (w *Writer) Keep(task string, patch []byte) (path string, err error) {
	path = patchPath(w.dir, task)
	if err := replace(path, patch); err != nil {
		return "", fmt.Errorf("cannot save the work of %s: %w", task, err)
	}
	return path, nil
}

// KeepRefused saves what it takes to approve a task's change, for [Log.Refused].
func (w *Writer) KeepRefused(task string, record []byte) error {
	return replace(refusedPath(w.dir, task), record)
}

// KeepPlan saves the run's settings and tasks, for [Log.Plan].
func (w *Writer) KeepPlan(record []byte) error {
	return replace(filepath.Join(w.dir, planFile), record)
}

func replace(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), "*.tmp")
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return err
}

// Drop removes a task's patch, if it has one.
func (w *Writer) Drop(task string) error {
	if err := os.Remove(patchPath(w.dir, task)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Close ends the record. A run with no event and no patch leaves nothing behind.
func (w *Writer) Close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed()
	err := w.log.Close()
	if !w.written && !HasPatches(w.dir) {
		err = os.RemoveAll(w.dir)
	}
	return errors.Join(err, w.lock.Close())
}

func storyPath(dir, task string) string {
	return filepath.Join(dir, tasksFolder, fileName(task)+".jsonl")
}

func patchPath(dir, task string) string {
	return filepath.Join(dir, patchFolder, fileName(task)+".patch")
}

func refusedPath(dir, task string) string {
	return filepath.Join(dir, "refused", fileName(task)+".json")
}

var unsafeInName = regexp.MustCompile(`^[.-]+|[^a-z0-9._-]+`)

// fileName gives each task a name of its own that needs no quoting, even on a
// file system that ignores letter case. A plain id stays as it is.
func fileName(task string) string {
	name := unsafeInName.ReplaceAllString(strings.ToLower(task), "_")
	name = name[:min(len(name), 80)]
	if name == task {
		return name
	}
	sum := sha256.Sum256([]byte(task))
	return fmt.Sprintf("%s+%x", name, sum[:8])
}
