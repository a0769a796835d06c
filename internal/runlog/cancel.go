package runlog

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

const (
	cancelFile = "cancel"

	// glance is how often a file that another process writes is looked at.
	glance = 100 * time.Millisecond
)

// ErrDeaf says that a run lives, and has not heeded [Cancel].
var ErrDeaf = errors.New("its process does not answer: it is suspended, or an older swarm\nhint: stop it where it was started")

// Cancel asks the run in dir to stop, in whichever process it is, and waits until
// it has heard or ctx ends. A signal would not do: a process may hold many runs.
func Cancel(ctx context.Context, dir string) error {
	request := filepath.Join(dir, cancelFile)
	if err := os.WriteFile(request, nil, 0o600); err != nil {
		return fmt.Errorf("cannot ask the run to stop: %w", err)
	}
	for live(dir) && pause(ctx) {
		if _, err := os.Stat(request); err != nil {
			return nil
		}
	}
	// Whoever removes the file decides, so a request that failed never acts later.
	if os.Remove(request) == nil && live(dir) {
		return ErrDeaf
	}
	return nil
}

// OnCancel calls stop whenever the run is asked to [Cancel], until the Writer is closed.
func (w *Writer) OnCancel(stop func()) {
	go func() {
		for pause(w.open) {
			if os.Remove(filepath.Join(w.dir, cancelFile)) == nil {
				stop()
			}
		}
	}()
}

// pause waits for a moment, and reports whether ctx lasted that long.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(glance):
		return true
	}
}
