package runlog

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"example.com/swarm/internal/event"
)

// liveRun starts a run with the task a, and returns a function that adds events to it.
func liveRun(t *testing.T) (*Writer, func(...event.Kind)) {
	t.Helper()
	w, err := Create(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = w.Close() })
	add := func(kinds ...event.Kind) {
		for _, kind := range kinds {
			time.Sleep(2 * time.Microsecond) // some clocks are no finer
			e := event.Event{Time: time.Now(), Kind: kind}
			switch kind {
			case event.RunStarted:
				e.Run = &event.Run{Folders: []string{"/checkout"}, Tasks: []event.Planned{{ID: "a"}}}
			case event.RunEnded:
				e.Report = &event.Report{}
			default:
				e.Task = "a"
			}
			if err := w.Write(e); err != nil {
				t.Fatal(err)
			}
		}
	}
	add(event.RunStarted)
	return w, add
}

func TestFollowSendsEveryEventOnceAndInOrder(t *testing.T) {
	w, add := liveRun(t)
	before := []event.Kind{event.PhaseBegan, event.Said, event.Acted, event.Spent, event.Ran}
	after := []event.Kind{event.Said, event.PhaseBegan, event.Diffed, event.TaskEnded, event.RunEnded}
	add(before...)
	var got []event.Kind
	err := Follow(t.Context(), w.dir, func(e event.Event) error {
		if got = append(got, e.Kind); e.Kind == event.Ran {
			add(after...)
		}
		return nil
	})
	if want := slices.Concat([]event.Kind{event.RunStarted}, before, after); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v\nwant %v", got, err, want)
	}
}

func TestFollowEndsARunThatDied(t *testing.T) {
	w, add := liveRun(t)
	add(event.PhaseBegan, event.Said)
	var got []event.Event
	err := Follow(t.Context(), w.dir, func(e event.Event) error {
		got = append(got, e)
		_ = w.Close()
		return nil
	})
	if err != nil || len(got) != 4 || got[2].Kind != event.Said || got[3].Report.Error == "" || !got[3].Time.Equal(got[1].Time) || got[3].Report.Tasks[0].Status != event.Cancelled {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestUpdateWaitsForTheRestOfALine(t *testing.T) {
	w, _ := liveRun(t)
	l, err := Open(filepath.Dir(w.dir), "/checkout", w.ID())
	if err != nil {
		t.Fatal(err)
	}
	for i, part := range []string{`{"kind":"spent","task":"a",`, `"usage":{"input_tokens":7}}`, "\n"} {
		_, err := w.log.WriteString(part)
		if err = errors.Join(err, l.Update()); err != nil || l.Task("a").InputTokens != min(i, 1)*7 {
			t.Errorf("after part %d: %+v, %v", i, l.Task("a"), err)
		}
	}
}

func TestOpenKeepsToOneRepository(t *testing.T) {
	w, _ := liveRun(t)
	root := filepath.Dir(w.dir)
	if _, err := Open(root, "/other", w.ID()); !errors.Is(err, ErrElsewhere) {
		t.Errorf("got %v", err)
	}
	if _, err := Open(root, "/checkout", "x/../"+w.ID()); !errors.Is(err, ErrNoRun) {
		t.Errorf("got %v", err)
	}
}

func TestCancel(t *testing.T) {
	w, _ := liveRun(t)
	impatient, giveUp := context.WithCancel(t.Context())
	giveUp()
	if err := Cancel(impatient, w.dir); !errors.Is(err, ErrDeaf) {
		t.Errorf("a run that does not listen gave %v", err)
	}
	if _, err := os.Stat(filepath.Join(w.dir, cancelFile)); err == nil {
		t.Error("the request that failed is still there")
	}
	run, stop := context.WithCancel(t.Context())
	w.OnCancel(stop)
	if err := Cancel(t.Context(), w.dir); err != nil {
		t.Fatal(err)
	}
	<-run.Done()
}
