package main

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"example.com/swarm/internal/sample/scratch"
)

// site is a user's machine, for tests that drive swarm as a process.
type site struct {
	testing.TB
	remote, checkout scratch.Repo
	home, cache      string
	program          string
}

func newSite(tb testing.TB, files scratch.Files) *site {
	s := &site{TB: tb, home: tb.TempDir(), program: "swarm"}
	s.cache = filepath.Join(s.home, ".cache")
	var err error
	s.remote, s.checkout, err = scratch.New(s.home, files)
	s.must(err)
	s.must(os.Mkdir(s.cache, 0o700))
	return s
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) git(repo scratch.Repo, args ...string) string {
	s.Helper()
	out, err := repo.Git(args...)
	s.must(err)
	return out
}

func (s *site) writeTasks(text string) {
	s.must(os.WriteFile(filepath.Join(s.home, "tasks.yaml"), []byte(text), 0o600))
}

func (s *site) swarm(args ...string) *exec.Cmd {
	cmd := exec.Command(s.program, args...)
	cmd.Dir = string(s.checkout)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + s.home, "XDG_CACHE_HOME=" + s.cache, "GORACE=atexit_sleep_ms=0", "SWARM_OUTAGE=300ms"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return cmd
}

// watch runs the tasks, calls each with every progress line, and returns the
// JSON report if the run lived to print one.
func (s *site) watch(each func(*os.Process, string)) []byte {
	return s.follow(s.swarm("run", "--json", filepath.Join(s.home, "tasks.yaml")), each)
}

// follow is watch for any command.
func (s *site) follow(cmd *exec.Cmd, each func(*os.Process, string)) []byte {
	var report bytes.Buffer
	cmd.Stdout = &report
	progress, err := cmd.StderrPipe()
	s.must(err)
	s.must(cmd.Start())
	for lines := bufio.NewScanner(progress); lines.Scan(); {
		s.Log(lines.Text())
		each(cmd.Process, lines.Text())
	}
	_ = cmd.Wait() // the report says how it went
	return report.Bytes()
}
