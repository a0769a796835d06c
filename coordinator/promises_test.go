package coordinator_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/internal/sample/seeded"
)

// Random tasks add, edit, delete and break things, with and without the right
// to, while a colleague pushes. Every line is one word that occurs once.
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
			if i > 0 && rapid.IntRange(0, 3).Draw(t, "needs") == 0 {
				s.Needs = []string{fmt.Sprint("t", i-1)}
			}
			step := shell("f=%s; %s", target, rapid.SampledFrom([]string{
				"echo ${SWARM_TASK}_new >> $f",
				"{ echo ${SWARM_TASK}_new; cat $f; } > t.tmp; mv t.tmp $f",
				"sed s/old1/edited/ $f > t.tmp; mv t.tmp $f",
				"sed '$d' $f > t.tmp; mv t.tmp $f",
				"echo ${SWARM_TASK}_new > $f",
				"rm $f",
				"echo BROKEN >> $f",
			}).Draw(t, "change"))
			if rapid.Bool().Draw(t, "colleague") {
				step = scripted.After(sync.OnceFunc(func() {
					w.appendElsewhere(target, s.ID+"_colleague")
					mu.Lock()
					defer mu.Unlock()
					lines[s.ID+"_colleague"] = target
				}), step)
			}
			w.task(s, step)
		}

		report, err := w.run(context.Background(), nil)
		if err != nil || len(report.Tasks) != len(w.file.Tasks) {
			t.Fatalf("%v: %+v", err, report)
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
			for _, c := range changedLines(w, r.Commit) {
				switch {
				case !c.removed:
					lines[c.line] = c.file
				case !slices.Contains(s.Owns, c.file), c.line == s.ID+"_colleague":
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
