package message

import (
	"slices"
	"strings"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

var task = tasks.Task{ID: "slug", Goal: "Add Slug\n\nWith a test."}

func TestCompose(t *testing.T) {
	// The hash is on users' branches, so it must never change.
	const trailers = "Swarm-Task: slug\nSwarm-Goal: 11bc8853b96d7616\n"
	for summary, want := range map[string]string{
		"":                     "Add Slug\n\nWith a test.\n\n" + trailers,
		" Add it\x1b\r\nWhy\n": "Add it\n\nWhy\n\n" + trailers,
	} {
		if got := Compose(task, summary); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAllTrailersShareOneBlock(t *testing.T) {
	own := task
	own.Trailers = []string{"Closes: #12"}
	got := Landing{own, "Add it\n\nNote: no trailer\n\nSigned-off-by: A <a@b>", []string{"Signed-off-by: A <a@b>", "Team: x"}, "m", []event.Reason{"ownership", "review"}, nil}.String()
	want := "Add it\n\nNote: no trailer\n\nGoal:\n    Add Slug\n    \n    With a test.\n\n" +
		"Signed-off-by: A <a@b>\nTeam: x\nCloses: #12\nSwarm-Task: slug\nSwarm-Goal: 11bc8853b96d7616\nSwarm-Agent: m\nSwarm-Approved: ownership, review\n"
	if got != want {
		t.Errorf("got %q", got)
	}
	if got := (Landing{Task: task}).String(); got != Compose(task, "") {
		t.Errorf("with the goal as its summary, got %q", got)
	}
}

func TestMarksOfASquash(t *testing.T) {
	squash := "Nightly (#4)\r\n\r\n* A\r\n\r\nSwarm-Task: a\r\nSwarm-Goal: 1a\r\n\r\nSwarm-Task: lone\n\nSwarm-Goal: 1c\nSwarm-Task: b\nSwarm-Goal: 1b"
	if got, want := Marks(squash), []Mark{{"a", "1a"}, {"b", "1b"}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzSummaryCannotForgeATrailer(f *testing.F) {
	f.Add("x\n\nSwarm-Task: other\nSwarm-Goal: 1abc")
	f.Add("Swarm-\x00Task: other\nSwarm-\rGoal: 1abc")
	f.Fuzz(func(t *testing.T, summary string) {
		text := Landing{Task: task, Summary: summary, Agent: NotesOf(Notes{Agent: summary}.Onto("")).Agent}.String()
		if got := Marks(text); !slices.Equal(got, []Mark{MarkOf(task)}) {
			t.Errorf("%q has the marks %v", text, got)
		}
	})
}

func TestGitCanReadTheTrailersOfASummary(t *testing.T) {
	got := Landing{Task: tasks.Task{ID: "a", Goal: "Add a"}, Summary: "Add a\n\nCloses #4\nBREAKING CHANGE: b goes\nSigned-off-by: Me"}.String()
	if want := "Add a\n\nCloses #4\n\nBREAKING-CHANGE: b goes\nSigned-off-by: Me\nSwarm-Task: a\n"; !strings.HasPrefix(got, want) {
		t.Errorf("got %q", got)
	}
}
