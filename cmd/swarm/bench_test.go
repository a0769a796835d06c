package main

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/swarm/internal/sample/scratch"
)

// These time whole runs of the real binary, with the sandbox and every rule on.
// docs/performance.md has the command and the figures.

var otherProgram = flag.String("bench.swarm", "", "time this `binary`, such as a release, in place of the source")

type bench struct {
	*site
	*testing.B
}

func newBench(b *testing.B) bench {
	s := newSite(b, sample)
	s.program = filepath.Join(s.home, "swarm")
	if *otherProgram != "" {
		s.program = *otherProgram
	} else {
		s.must(exec.Command("go", "build", "-o", s.program, ".").Run())
	}
	return bench{s, b}
}

// run times n tasks, each of which writes one new file after a command.
func (b bench) run(n, workers int, check string, task func(i int) (before, path string)) time.Duration {
	var file strings.Builder
	fmt.Fprintf(&file, "check: %s\nworkers: %d\ntasks:\n", check, workers)
	for i := range n {
		before, path := task(i)
		fmt.Fprintf(&file, "- {id: t%d, goal: Task %[1]d, owns: %s, run: '%secho %[1]d > %[2]s'}\n", i, path, before)
	}
	return b.runFile(file.String())
}

func (b bench) runFile(text string) time.Duration {
	b.writeTasks(text)
	cmd := b.swarm("run", filepath.Join(b.home, "tasks.yaml"))
	took := b.time(cmd)
	peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	if runtime.GOOS == "darwin" {
		peak /= 1024
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(took.Seconds(), "s")
	b.ReportMetric(peak, "MB") // of swarm, or of the largest process that it started
	return took
}

func (b bench) time(cmd *exec.Cmd) time.Duration {
	began := time.Now()
	if out, err := cmd.CombinedOutput(); err != nil {
		b.B.Fatalf("%v\n%s", err, out[max(0, len(out)-2000):])
	}
	return time.Since(began)
}

func (b bench) shell(script string) time.Duration {
	cmd := b.swarm()
	cmd.Path, cmd.Args, cmd.Err = "/bin/sh", []string{"sh", "-ec", script}, nil
	return b.time(cmd)
}

// gitAlone times the least that git must do: some checkouts, and for each task
// an add, a commit and a reset.
func (b bench) gitAlone(tasks, checkouts int) time.Duration {
	return b.shell(fmt.Sprintf(`git config user.name a; git config user.email a@b; git config gc.auto 0
		for n in $(seq %d); do git worktree add -q --detach ../floor$n; done; cd ../floor1
		for n in $(seq %d); do echo $n > f$n; git add -A; git commit -qm $n; git reset -q --hard; done`, checkouts, tasks))
}

func (b bench) ratio(took, floor time.Duration) {
	b.ReportMetric(took.Seconds()/floor.Seconds(), "x-floor")
}

func atOnce(i int) (before, path string) { return "", fmt.Sprint("t", i) }

// waves times tasks of one to three seconds on 16 workers. If slips is above zero,
// the first attempt of one task in that many fails the check.
func (b bench) waves(n, slips int, check string, checkTime time.Duration) {
	dice := rand.New(rand.NewPCG(1, 1))
	ends := make([]time.Duration, 16) // when each worker would be free, were nothing lost
	took := b.run(n, len(ends), strconv.Quote(check+"; ! git grep -q ^broken"), func(i int) (string, string) {
		d := time.Duration(1000+dice.IntN(2000)) * time.Millisecond
		before := fmt.Sprintf("sleep %.3f; ", d.Seconds())
		if slips > 0 && i%slips == 0 {
			before, d = before+fmt.Sprintf("test $SWARM_ATTEMPT = 1 && echo broken > t%d || ", i), 2*d+checkTime
		}
		ends[slices.Index(ends, slices.Min(ends))] += d
		return before, fmt.Sprint("t", i)
	})
	b.ratio(took, slices.Max(ends)+checkTime)
}

func BenchmarkWaves(b *testing.B) { newBench(b).waves(64, 0, "sleep 1", time.Second) }
func BenchmarkRed(b *testing.B)   { newBench(b).waves(48, 6, "sleep 3", 3*time.Second) }

// The check keeps every core busy, so running more of them at once gains nothing.
func BenchmarkBusyCheck(b *testing.B) {
	check := fmt.Sprintf("for core in $(seq %d); do awk 'BEGIN { for (i = 0; i < 4e7; i++); }' & done; wait", runtime.NumCPU())
	for name, slips := range map[string]int{"green": 0, "red": 12} {
		b.Run(name, func(b *testing.B) {
			w := newBench(b)
			w.waves(48, slips, check, w.shell(check))
		})
	}
}

// Four chains of six tasks of 2 s, with a check of 3 s.
func BenchmarkChains(b *testing.B) {
	for name, link := range map[string]func(i int) string{
		"needs": func(i int) string {
			return fmt.Sprintf("owns: t%d, needs: [%s], run: sleep 2; touch t%[1]d", i, strings.Repeat(fmt.Sprint("t", i-4), min(1, i/4)))
		},
		"turns": func(i int) string { return fmt.Sprintf("owns: t%d, run: sleep 2; echo %d > t%[1]d", i%4, i) },
	} {
		b.Run(name, func(b *testing.B) {
			w, file := newBench(b), "check: sleep 3\nworkers: 8\ntasks:\n"
			for i := range 24 {
				file += fmt.Sprintf("- {id: t%d, goal: Task %[1]d, %s}\n", i, link(i))
			}
			w.ratio(w.runFile(file), (6*2+3)*time.Second)
		})
	}
}

// Sixteen agents of 2 s at once, on a tip that has just passed a check of 1 s.
func BenchmarkBurst(b *testing.B) {
	w, file := newBench(b), "check: sleep 1\nworkers: 16\nagents: {default: {command: sleep 2; touch $SWARM_TASK}}\ntasks:\n"
	w.runFile(file + "- Warm up\n")
	for i := range 16 {
		file += fmt.Sprintf("- Task %d\n", i)
	}
	w.ratio(w.runFile(file), 3*time.Second)
}

func BenchmarkInstant(b *testing.B) {
	w := newBench(b)
	floor := w.gitAlone(500, 1)
	w.ratio(w.run(500, 8, "true", atOnce), floor)
}

func BenchmarkLarge(b *testing.B) {
	w := newBench(b)
	root, err := exec.Command("go", "env", "GOROOT").Output()
	w.must(err)
	w.must(os.CopyFS(string(w.checkout)+"/go", os.DirFS(strings.TrimSpace(string(root))+"/src")))
	w.git(w.checkout, "config", "gc.auto", "0")
	w.git(w.remote, "config", "gc.auto", "0")
	w.must(w.checkout.Commit("Add a large tree", nil))
	w.git(w.checkout, "push")
	floor := w.gitAlone(40, 4)
	w.ratio(w.run(40, 4, "true", atOnce), floor)
}

// In "edits" the tree keeps its size, so only the number of tasks grows. In
// "files" each task adds a file, and so the tree grows too.
func BenchmarkGrowth(b *testing.B) {
	for _, kind := range []string{"edits", "files"} {
		for _, n := range []int{500, 5000} {
			b.Run(fmt.Sprint(kind, "/", n), func(b *testing.B) {
				w := newBench(b)
				took := w.run(n, 8, "true", func(i int) (string, string) {
					if kind == "edits" {
						i %= 250
					}
					return atOnce(i)
				})
				b.ReportMetric(took.Seconds()*1000/float64(n), "ms/task")
			})
		}
	}
}

// What git alone takes for a task halfway through "files": a commit and its push.
func BenchmarkGitGrowth(b *testing.B) {
	const tasks = 100
	for _, n := range []int{500, 5000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			w := newBench(b)
			w.shell(fmt.Sprintf("for n in $(seq %d); do echo $n > t$n; done", n/2))
			w.must(w.checkout.Commit("Add files", nil))
			w.git(w.checkout, "push")
			took := w.gitAlone(tasks, 1) + w.shell("git -C ../floor1 push -q origin HEAD:main")
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(took.Seconds()*1000/tasks, "ms/task")
		})
	}
}

// The floor of a run with nothing to do is git log.
func BenchmarkRerun(b *testing.B) {
	w := newBench(b)
	w.run(100, 8, "true", atOnce)
	var history strings.Builder
	for i := range 50_000 {
		fmt.Fprintf(&history, "commit refs/heads/main\ncommitter A <a@b> %d +0000\ndata <<END\nCommit %d\nEND\n", time.Now().Unix()+int64(i), i)
		if i == 0 {
			history.WriteString("from refs/heads/main^0\n")
		}
	}
	w.must(scratch.Repo(w.home).Write(scratch.Files{"history": history.String()}))
	w.shell("git -C ../remote.git fast-import --quiet < ../history; git pull -q")
	w.run(100, 8, "true", atOnce) // fetches the history
	w.ratio(w.run(100, 8, "true", atOnce), w.shell("git log > /dev/null"))
}
