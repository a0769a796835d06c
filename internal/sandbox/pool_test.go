package sandbox

import (
	"os"
	"testing"
	"time"
)

func (w *world) pool(linger time.Duration) (open func() *Box) {
	pool := &Pool{Host: &Host{w.confinement, survey()}, Linger: linger}
	w.Cleanup(func() { w.must(pool.Close()) })
	return func() *Box {
		box, err := pool.Open(w.Context(), w.policy)
		w.must(err)
		w.Cleanup(func() { w.must(box.Close()) })
		return box
	}
}

func TestAReusedBoxIsAsNew(t *testing.T) {
	eachAndOff(t, func(w *world) {
		open := w.pool(time.Hour)
		w.policy.Set = []string{"TASK=first"}
		first := open()
		w.works(first, "sleep 600 & echo $! > pid; touch $TMPDIR/left", "")
		w.must(first.Close())

		w.policy.Set = []string{"TASK=second"}
		second := open()
		if second.process != first.process {
			w.Error("the supervisor was not reused")
		}
		w.works(second, "echo $TASK; touch $TMPDIR/new ~/new", "second")
		w.fails(second, "kill -0 $(cat pid)", "ls $TMPDIR/left")
		if _, err := first.Run(w.Context(), Command{Script: "true"}); err == nil {
			w.Error("a closed Box ran a command")
		}
	})
}

func TestABoxIsNotReusedOnceItDiffers(t *testing.T) {
	each(t, func(w *world) {
		open := w.pool(time.Hour)
		after := func(script string) {
			box := open()
			w.works(box, script, "")
			w.must(box.Close())
		}
		w.policy.Read = []string{w.file("shelf/book", "")}
		after("cat $ROOT/shelf/book")
		w.policy.Read = nil
		after("! cat $ROOT/shelf/book")

		w.must(os.RemoveAll(w.policy.Dir))
		w.file("home/.cache/swarm/worktrees/1/anew", "")
		after("cat anew")

		box := open()
		w.must(box.Close())
		w.must(box.process.Process.Kill())
		_, _ = box.socket.Read(make([]byte, 1)) // returns once it is gone
		after("true")

		for _, dir := range []string{"/tmp", "/dev/shm", "$ROOT/home"} {
			if w.namespaces {
				after("touch " + dir + "/left")
				after("! ls " + dir + "/left")
			}
		}
	})
}

func TestASpareSupervisorEndsByItself(t *testing.T) {
	each(t, func(w *world) {
		open := w.pool(time.Millisecond)
		first := open()
		w.must(first.Close())
		_, _ = first.socket.Read(make([]byte, 1)) // returns once it is closed
		second := open()
		if w.works(second, "echo up", "up"); second.process == first.process {
			w.Error("a supervisor that had ended was used again")
		}
	})
}
