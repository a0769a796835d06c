package runlog

import (
	"errors"
	"fmt"
	"io/fs"

	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
)

// Story is what one task said and did.
type Story struct {
	// Diff is its latest change.
	Diff string
	// Steps are the commands that swarm ran, the attempts that ended, and warnings. The output
	// of a program that has not ended, or was stopped, is one step of the kind [event.Printed].
	Steps []event.Event
	// Transcript is what was said.
	Transcript []event.Event
}

// Story reads the story of a task. It is empty if the task never started.
func (l *Log) Story(task string) (Story, error) {
	const keptOutput = 30_000 // bytes
	var s Story
	printed := clip.NewBuffer(keptOutput)
	var lastPrinted event.Event
	addPrinted := func() {
		if printed.Len() > 0 {
			lastPrinted.Text = printed.String()
			s.Steps = append(s.Steps, lastPrinted)
			printed.Reset()
		}
	}

	file := cursor{path: storyPath(l.Dir, task)}
	err := file.read(func(e event.Event) bool {
		switch {
		case holdsPrinted(e):
			printed.Reset()
		case e.Kind == event.AttemptEnded, e.Phase == event.SettingUp:
			addPrinted()
		}
		switch e.Kind {
		case event.Printed:
			lastPrinted = e
			_, _ = printed.Write([]byte(e.Text))
		case event.Diffed:
			s.Diff = e.Text
		case event.Said:
			s.Transcript = append(s.Transcript, e)
		case event.Ran, event.AttemptEnded, event.Warning:
			s.Steps = append(s.Steps, e)
		}
		return true
	})
	addPrinted()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return s, fmt.Errorf("cannot read the transcript of %s: %w", task, err)
	}
	return s, nil
}

// holdsPrinted reports whether e holds the whole of the text that was printed in pieces before it.
func holdsPrinted(e event.Event) bool {
	return (e.Kind == event.Ran && e.Name == event.Command) || (e.Kind == event.Said && e.Role == event.Reply)
}
