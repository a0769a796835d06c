package runlog

import (
	"testing"
	"testing/synctest"
	"time"

	"example.com/swarm/internal/event"
)

func TestAKilledRunLastsUntilItWasKilled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, err := Create(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		if err := w.Write(event.Event{Time: time.Now(), Kind: event.RunStarted, Run: &event.Run{}}); err != nil {
			t.Fatal(err)
		}
		time.Sleep(90500 * time.Millisecond)
		_ = w.Close() // The log has no end, as after a kill.
		time.Sleep(time.Hour)

		l, err := open(w.dir)
		if err != nil || l.Report().Seconds != 90 {
			t.Errorf("got %+v, %v", l, err)
		}
	})
}

func TestANoticeWithdrawsTheWarningOfItsName(t *testing.T) {
	var s State
	s.Apply(event.Event{Kind: event.Warning, Text: "stays"})
	s.Apply(event.Event{Kind: event.Warning, Name: "outage", Text: "away"})
	s.Apply(event.Event{Kind: event.Notice, Text: "unrelated"})
	s.Apply(event.Event{Kind: event.Notice, Name: "outage", Text: "back"})
	if len(s.Warnings) != 1 || s.Warnings[0].Text != "stays" {
		t.Errorf("got %+v", s.Warnings)
	}
}
