package runlog

import (
	"os"
	"path/filepath"
	"time"
)

// A run may log nothing for minutes, so its last event does not tell when it was killed.
// It therefore writes the time into its lock file once a second.

// heartbeatLayout has a fixed width in UTC, so each time covers the one before it.
const heartbeatLayout = time.RFC3339

// beat writes the time until the Writer is closed. A beat that fails only makes a killed run look shorter.
func (w *Writer) beat() {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-w.open.Done():
			return
		case now := <-ticker.C:
			if f, err := os.OpenFile(filepath.Join(w.dir, lockFile), os.O_WRONLY, 0); err == nil {
				_, _ = f.WriteString(now.UTC().Format(heartbeatLayout))
				_ = f.Close()
			}
		}
	}
}

// lastBeat returns when the run in dir was last known to live, or the zero time.
func lastBeat(dir string) time.Time {
	text, _ := os.ReadFile(filepath.Join(dir, lockFile))
	at, _ := time.Parse(heartbeatLayout, string(text))
	return at
}
