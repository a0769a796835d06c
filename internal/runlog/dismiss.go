package runlog

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// dismissal is the stored form of a dismissal. So far, only that its file exists counts.
type dismissal struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
}

const dismissalVersion = 1

// Dismiss records that a person wants to hear no more of a task of the run, or, if task is
// empty, of the run itself.
func (o *Outline) Dismiss(task string) error {
	data, err := json.Marshal(dismissal{Version: dismissalVersion, Time: time.Now()})
	if err == nil {
		err = replace(dismissalPath(o.Dir, task), data)
	}
	if err != nil {
		return fmt.Errorf("cannot record the dismissal in run %s: %w", o.Run.ID, err)
	}
	return nil
}

// Dismissed reports whether [Outline.Dismiss] has been called for the task, by any process.
func (o *Outline) Dismissed(task string) bool {
	_, err := os.Stat(dismissalPath(o.Dir, task))
	return err == nil
}

func dismissalPath(dir, task string) string {
	name := "+run" // No task's file has this name.
	if task != "" {
		name = fileName(task)
	}
	return filepath.Join(dir, "dismissed", name+".json")
}
