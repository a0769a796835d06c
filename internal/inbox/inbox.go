// Package inbox works out what needs a person, over all runs of a repository on this machine.
// The terminal, the page and the API all show its list.
//
// The list is never stored. It follows from the run logs, from the dismissals beside them, and
// from the branch as this machine last saw it. Start with [Open] and [Inbox.List].
package inbox

import (
	"context"
	"slices"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// Version is the version of the JSON form of a [List].
const Version = 1

// List is what swarm inbox --json prints.
type List struct {
	Version int     `json:"version"`
	Items   []Entry `json:"items"` // The latest run's come first.
}

// Entry is a task or a run that needs a person.
type Entry struct {
	Task   string       `json:"task"` // It is empty for a run's entry.
	Run    string       `json:"run"`
	Branch string       `json:"branch"`
	Reason event.Reason `json:"reason"`
	Detail string       `json:"detail"`

	Kind       Kind      `json:"kind"`
	Started    time.Time `json:"started"`        // When the run began.
	File       string    `json:"file,omitempty"` // The run's task file.
	Goal       string    `json:"goal,omitempty"`
	Patch      string    `json:"patch,omitempty"` // The file with the task's kept change.
	Approvable bool      `json:"approvable"`      // Any task's entry can be retried or dismissed.
}

// Kind says what an entry is about.
type Kind string

// The kinds of entries. That of a run is also its reason, unless a task's reason says more.
const (
	FailedTask Kind = "failed"
	NotStarted Kind = "not-started"
	RedTip     Kind = "red-tip"
	Killed     Kind = "killed"
	Stopped    Kind = "stopped" // The run could not go on, as when the remote went away.
)

// Inbox is the inbox of one repository. It is safe for concurrent use. It remembers the runs
// that have ended, so a server should keep one and ask it as often as it likes.
type Inbox struct {
	// Query picks the runs that the inbox covers, including those of other checkouts.
	Query runlog.Query

	index runlog.Index
}

// Open returns the inbox of the repository that the query's folder is a checkout of.
func Open(ctx context.Context, query runlog.Query) *Inbox {
	query.ID = ""
	if _, err := gitops.Top(ctx, query.Dir); err == nil {
		// A checkout that does not say where work lands still has the runs that were started in it.
		if target, err := gitops.Locate(ctx, query.Dir, ""); err == nil {
			query.Remote = target.URL
		}
	}
	return &Inbox{Query: query, index: runlog.Index{Root: query.Root, Covers: query.Covers}}
}

// Runs returns the repository's runs, the latest first. Like [runlog.Find], it returns those of
// all repositories for a folder that is no checkout and has no runs.
func (in *Inbox) Runs() ([]*runlog.Outline, error) {
	runs, err := in.index.Outlines()
	if err == nil && len(runs) == 0 && !in.Query.InRepo {
		all := runlog.Index{Root: in.Query.Root}
		return all.Outlines()
	}
	return runs, err
}

// List returns all that needs a person.
func (in *Inbox) List(ctx context.Context) (List, error) {
	overview, err := in.Overview(ctx)
	if err != nil {
		return List{}, err
	}
	return overview.List, nil
}

// FromOtherRuns counts the entries that runs other than this one have left.
func (l List) FromOtherRuns(run string) int {
	count := 0
	for _, e := range l.Items {
		if e.Run != run {
			count++
		}
	}
	return count
}

// Of returns the entries of a task, the latest first. There is one for each branch.
func (l List) Of(task string) []Entry {
	return slices.DeleteFunc(slices.Clone(l.Items), func(e Entry) bool { return e.Task != task })
}
