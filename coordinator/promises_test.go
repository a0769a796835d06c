package coordinator_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/internal/sample/seeded"
	"example.com/swarm/tasks"
)

// Random tasks add, edit, delete and break things, with and without the right
// to, in chains and with several checks at once, while a colleague pushes. A person
// then approves one of the refused changes. Every line is one word that occurs once.
func TestPromisesHold(t *testing.T) {
	names := []string{"a", "b", "c"}
	seeded.Check(t, 15, func(t *rapid.T) {
		files, lines := scratch.Files{}, map[string]string{} // the file of each line that must survive
		for _, name := range names {
			for i := range 3 {
				line := fmt.Sprint(name, "_old", i)
				files[name], lines[line] = files[name]+line+"\n", name
			}
		}
		w := newWorld(t, files)
		w.file.Workers = rapid.IntRange(1, 4).Draw(t, "workers")

		w.file.Checks = rapid.IntRange(1, 4).Draw(t, "checks")

		var mu sync.Mutex
		for i := range rapid.IntRange(2, 7).Draw(t, "tasks") {
			s, target := spec{ID: fmt.Sprint("t", i)}, rapid.SampledFrom(names).Draw(t, "target")
			s.Limits.Attempts = 2
			switch rapid.SampledFrom([]string{"owns", "extends", "elsewhere"}).Draw(t, "right") {
			case "owns":
				s.Owns = []string{target}
			case "extends":
				s.Extends = []string{target}
			default:
				s.Owns = []string{s.ID}
			}
			if i > 0 && rapid.IntRange(0, 1).Draw(t, "needs") == 0 {
				s.Needs = []string{fmt.Sprint("t", i-1)}
			}
			script := fmt.Sprintf("f=%s; %s", target, rapid.SampledFrom([]string{
				"echo ${SWARM_TASK}_new >> $f",
				"{ echo ${SWARM_TASK}_new; cat $f; } > t.tmp; mv t.tmp $f",
				"sed s/old1/edited/ $f > t.tmp; mv t.tmp $f",
				"sed '$d' $f > t.tmp; mv t.tmp $f",
				"echo ${SWARM_TASK}_new > $f",
				"rm $f",
				"echo BROKEN >> $f",
			}).Draw(t, "change"))
			step, withColleague := shell("%s", script), rapid.Bool().Draw(t, "colleague")
			if withColleague {
				step = scripted.After(sync.OnceFunc(func() {
					w.appendElsewhere(target, s.ID+"_colleague")
					mu.Lock()
					defer mu.Unlock()
					lines[s.ID+"_colleague"] = target
				}), step)
			}
			if w.task(s, step); rapid.Bool().Draw(t, "by a command") && !withColleague {
				// No check is run for a command until its change is in the queue.
				w.file.Agents[s.ID] = tasks.Agent{Command: script}
			}
		}

		report, err := w.run(context.Background(), nil)
		if err != nil || len(report.Tasks) != len(w.file.Tasks) {
			t.Fatalf("%v: %+v", err, report)
		}
		approved := slices.IndexFunc(report.Tasks, func(r event.Result) bool { return r.Approvable })
		if approved >= 0 {
			after, err := coordinator.Approve(context.Background(), report.Run, report.Tasks[approved].ID, coordinator.Options{})
			if err != nil {
				t.Fatal(err)
			}
			report.Tasks[approved] = after.Tasks[0]
		}
		if red := w.redTips(); len(red) > 0 {
			t.Fatalf("main was red at %q", red)
		}
		landed, removed := w.landed(), map[string]bool{}
		for i, r := range report.Tasks {
			s, times := w.file.Tasks[i], len(landed)-len(slices.DeleteFunc(slices.Clone(landed), func(id string) bool { return id == r.ID }))
			if r.Status == "" || r.Status == event.Cancelled || times > 1 || (times == 1) != (r.Status == event.Landed) {
				t.Fatalf("%+v is on main %d times", r, times)
			}
			if times == 0 {
				continue
			}
			for _, need := range s.Needs {
				if before := resultOf(report, need); !before.Status.OK() || slices.Index(landed, need) > slices.Index(landed, s.ID) {
					t.Fatalf("%s landed without %+v: %q", s.ID, before, landed)
				}
			}
			for _, c := range changedLines(w, r.Commit) {
				switch {
				case !c.removed:
					lines[c.line] = c.file
				case !slices.Contains(s.Owns, c.file) && i != approved, c.line == s.ID+"_colleague":
					t.Fatalf("%s removed %s from %s, which it does not own or which was fresh", s.ID, c.line, c.file)
				default:
					removed[c.line] = true
				}
			}
		}
		for line, file := range lines {
			if !removed[line] && !strings.Contains(w.read(file), line+"\n") {
				t.Fatalf("%s is gone from %s", line, file)
			}
		}
	})
}

type changedLine struct {
	file, line string
	removed    bool
}

func changedLines(w *world, commit string) (changes []changedLine) {
	var file string
	for line := range strings.SplitSeq(must(w.remote.Git("show", "--format=", "--unified=0", "--no-renames", "--no-prefix", commit)), "\n") {
		switch {
		case strings.HasPrefix(line, "diff --git "):
			file = strings.Fields(line)[2]
		case strings.HasPrefix(line, "--- "), strings.HasPrefix(line, "+++ "):
		case strings.HasPrefix(line, "-"), strings.HasPrefix(line, "+"):
			changes = append(changes, changedLine{file, line[1:], line[0] == '-'})
		}
	}
	return changes
}
