package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
)

var (
	faultSeeds = flag.Int("faults.seeds", 2, "how many seeds TestFaults tries")
	firstSeed  = flag.Int("faults.from", 1, "the first seed")
)

// TestFaults hits five runs with one fault each, after a random number of their
// progress lines, then runs to the end and checks the promises. Each run has new
// tasks besides what the last one left, so that every fault meets work.
func TestFaults(t *testing.T) {
	if !ownMounts(t) {
		return
	}
	for seed := *firstSeed; seed < *firstSeed+*faultSeeds; seed++ {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			r := newOrdeal(t, seed)
			faults := []string{"kill", "kill", "interrupt", "vanish", "reject", "colleague", "repack", "fill"}
			for _, i := range r.dice.Perm(len(faults))[:5] {
				r.addTasks(3)
				r.suffer(faults[i], 1+r.dice.IntN(22))
			}
			r.finish()
		})
	}
}

// ordeal is one seed's repository, model and record of what must not be lost.
type ordeal struct {
	*site
	dice  *rand.Rand
	file  string
	tasks int

	mu         sync.Mutex
	garble     *rand.Rand
	safe       map[string]bool // tasks whose finished change swarm has said it holds
	repaid     []string        // those that a model was asked to do again
	colleagues []string
}

func newOrdeal(t *testing.T, seed int) *ordeal {
	o := &ordeal{
		site: newSite(t, sample), safe: map[string]bool{},
		dice: rand.New(rand.NewPCG(uint64(seed), 1)), garble: rand.New(rand.NewPCG(uint64(seed), 2)),
	}
	o.git(o.remote, "config", "core.logAllRefUpdates", "always")
	mountSmall(t, o.cache)
	server, err := scripted.Start()
	o.must(err)
	t.Cleanup(server.Close)
	server.Handle("m", o.reply)

	o.file = fmt.Sprintf("check: sh check.sh\nchecks: %d\nlimits: {attempts: 5}\nagents: {default: {model: m, base_url: %q}}\ntasks:\n", 1+seed%4, server.URL()) +
		"- {id: stray, goal: Stray, owns: docs, run: touch stray, limits: {attempts: 1}}\n" +
		"- {id: bad, goal: Break it, owns: lib, run: echo > lib/sum.sh, limits: {attempts: 1}}\n"
	return o
}

func (o *ordeal) addTasks(n int) {
	for range n {
		o.file += fmt.Sprintf("- {id: t%d, goal: Do task-%[1]d, owns: tests/t%[1]d.sh, extends: README.md", o.tasks)
		if o.tasks%4 > 1 { // chains of three
			o.file += fmt.Sprint(", needs: t", o.tasks-1)
		}
		o.file, o.tasks = o.file+"}\n", o.tasks+1
	}
	o.writeTasks(o.file)
}

var ownTask = regexp.MustCompile(`Your task: (t\d+)`)

// reply is a model on a bad line.
func (o *ordeal) reply(r scripted.Request) scripted.Reply {
	o.mu.Lock()
	defer o.mu.Unlock()
	id := ownTask.FindStringSubmatch(r.Prompt)[1]
	if o.safe[id] {
		o.repaid = append(o.repaid, id)
	}
	switch o.garble.IntN(25) {
	case 0:
		return scripted.Raw(502, "text/html", "<h1>Bad gateway</h1>")(r)
	case 1:
		return scripted.Raw(200, "application/json", `{"choices": [{"mess`)(r)
	case 2:
		return scripted.CallJSON("run_command", `{"command": "rm READ`)(r)
	}
	return scripted.Together(
		scripted.Call("run_command", "command", "echo true > tests/$SWARM_TASK.sh; echo line-$SWARM_TASK >> README.md"),
		scripted.Call("finish", "summary", "Finish "+id),
	)(r)
}

var queuedLine = regexp.MustCompile(`\b(t\d+)\b.*\bqueued\b|\bqueued\b.*\b(t\d+)\b`)

// suffer starts a run, and brings the fault about after so many lines.
func (o *ordeal) suffer(fault string, lines int) {
	o.Logf("%s after %d lines", fault, lines)
	undo := func() {}
	o.watch(func(process *os.Process, line string) {
		if match := queuedLine.FindStringSubmatch(line); match != nil {
			o.mu.Lock()
			o.safe[match[1]+match[2]] = true
			o.mu.Unlock()
		}
		if strings.Contains(line, ": done") {
			return
		}
		if lines--; lines == 0 {
			undo = o.inflict(fault, process)
		}
	})
	undo()
	if lines > 0 {
		o.Errorf("the run ended %d lines before its fault", lines)
	}
}

func (o *ordeal) inflict(fault string, process *os.Process) (undo func()) {
	remote := string(o.remote)
	remove := func(name string) func() { return func() { o.must(os.Remove(name)) } }
	switch fault {
	case "kill":
		_ = syscall.Kill(-process.Pid, syscall.SIGKILL)
	case "interrupt":
		_ = process.Signal(os.Interrupt)
	case "vanish":
		o.must(os.Rename(remote+"/HEAD", remote+"/gone")) // without it, the folder is no repository
		return func() { o.must(os.Rename(remote+"/gone", remote+"/HEAD")) }
	case "reject":
		o.must(o.remote.Write(scratch.Files{"hooks/pre-receive": "#!/bin/sh\nexit 1\n"}))
		return remove(remote + "/hooks/pre-receive")
	case "colleague":
		// Both this and the repack lose races of their own, which is no fault of swarm's.
		for name := fmt.Sprint("colleague-", len(o.colleagues)); !slices.Contains(o.colleagues, name); {
			if pushFromElsewhere(o.remote, scratch.Files{name: "mine\n"}) == nil {
				o.colleagues = append(o.colleagues, name)
			}
		}
	case "repack":
		stores, _ := filepath.Glob(o.cache + "/swarm/repos/*/store.git")
		_, _ = scratch.Repo(stores[0]).Git("gc", "--aggressive")
	case "fill":
		if smallMounts {
			if err := os.WriteFile(o.cache+"/filler", make([]byte, smallSize), 0o600); !errors.Is(err, syscall.ENOSPC) {
				o.Fatalf("filling the disk: %v", err)
			}
			return remove(o.cache + "/filler")
		}
	}
	return func() {}
}

// finish runs to the end with no fault but the model's, and checks the promises.
func (o *ordeal) finish() {
	var report event.Report
	o.must(json.Unmarshal(o.watch(func(*os.Process, string) {}), &report))
	// An approval is killed at some point too, and then given again.
	approval, lines := []string{"approve", "stray", "--yes", "--json", "--run", report.Run}, 1+o.dice.IntN(14)
	o.follow(o.swarm(approval...), func(process *os.Process, _ string) {
		if lines--; lines == 0 {
			o.inflict("kill", process)
		}
	})
	var approved event.Report
	o.must(json.Unmarshal(o.follow(o.swarm(approval...), func(*os.Process, string) {}), &approved))
	report.Tasks[0] = approved.Tasks[0]
	var want []string
	for _, r := range report.Tasks {
		if r.ID != "bad" {
			want = append(want, r.ID)
		}
		if r.Status.OK() == (r.ID == "bad") {
			o.Errorf("%+v: %s", r, report.Error)
		}
	}
	landed, err := landedOn(o.remote)
	o.must(err)
	if slices.Sort(want); len(want) != o.tasks+1 || !slices.Equal(landed, want) {
		o.Errorf("landed %q, want %q", landed, want)
	}
	readme := o.git(o.remote, "show", "main:README.md")
	for _, id := range want {
		if id != "stray" && !strings.Contains(readme, "line-"+id+"\n") || !strings.HasPrefix(readme, sample["README.md"]) {
			o.Errorf("the line of %s, or an old one, is missing from\n%s", id, readme)
		}
	}
	for _, name := range o.colleagues {
		o.git(o.remote, "show", "main:"+name)
	}
	if len(o.safe) == 0 || len(o.repaid) > 0 {
		o.Errorf("of %d finished tasks, %q were paid for again", len(o.safe), o.repaid)
	}
	for tip := range strings.FieldsSeq(o.git(o.remote, "reflog", "--format=%H", "main")) {
		o.git(o.checkout, "fetch", "origin", tip)
		o.git(o.checkout, "checkout", "--detach", tip)
		check := exec.Command("sh", "check.sh")
		if check.Dir = string(o.checkout); check.Run() != nil {
			o.Errorf("main was red at %s", tip)
		}
		o.git(o.remote, "merge-base", "--is-ancestor", tip, "main")
	}
	o.nothingIsLeft()
}

func (o *ordeal) nothingIsLeft() {
	folders, _ := filepath.Glob("/proc/[0-9]*/cwd")
	for _, link := range folders {
		if dir, _ := os.Readlink(link); strings.HasPrefix(dir, o.cache) {
			o.Errorf("a process is left: %s in %s", link, dir)
		}
	}
	// Four workers, four checks, and what the processes of a killed run may still have held.
	if trees, _ := filepath.Glob(o.cache + "/swarm/repos/*/worktrees/*/work"); len(trees) == 0 || len(trees) > 16 {
		o.Errorf("%d worktrees", len(trees))
	}
	o.must(o.swarm("clean").Run())
	if trees, _ := filepath.Glob(o.cache + "/swarm/repos/*/worktrees/*"); len(trees) > 0 {
		o.Errorf("clean left %q", trees)
	}
}
