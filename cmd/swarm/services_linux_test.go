//go:build integration

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sandbox"
)

// TestServices runs real servers by the recipes that init writes and the manual
// gives. Each command makes something that can be made only once on a server, so
// two sandboxes that shared one would fail.
func TestServices(t *testing.T) {
	if host, err := sandbox.Probe(t.Context()); err != nil || !strings.Contains(host.String(), "namespaces") {
		t.Skip("sandboxes have no loopback of their own here")
	}
	manual, err := os.ReadFile("../../docs/projects.md")
	if err != nil {
		t.Fatal(err)
	}
	for image, once := range map[string]string{
		"redis":    "redis-cli setnx taken 1 | grep -qx 1",
		"postgres": "psql -h 127.0.0.1 -U postgres -c 'create table taken ()'",
	} {
		t.Run(image, func(t *testing.T) {
			s := newSite(t, scratch.Files{
				".gitlab-ci.yml": "services:\n  db:\n    image: " + image + ":latest\n",
				"Makefile":       "test:\n\t" + once + "\n",
			})
			if out, err := s.swarm("init").CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			written, err := os.ReadFile(filepath.Join(string(s.checkout), "tasks.yaml"))
			s.must(err)
			settings, _, _ := strings.Cut(string(written), "\ntasks:")
			_, recipe, _ := strings.Cut(settings, "\nservices:\n")
			if recipe, _, _ = strings.Cut(recipe, "\n\n"); recipe == "" || !strings.Contains(string(manual), recipe) {
				t.Fatalf("the manual does not give the recipe in\n%s", written)
			}
			s.writeTasks(settings + fmt.Sprintf(`
limits: {attempts: 1}
tasks:
  - {goal: a, owns: a, run: "%[1]s && touch a", test: "%[1]s && test -e a"}
  - {goal: b, owns: b, run: "%[1]s && touch b"}
`, once))
			run := s.swarm("run", filepath.Join(s.home, "tasks.yaml"))
			if os.Getuid() == 0 { // which PostgreSQL refuses to be
				const nobody = 65534
				run.SysProcAttr.Cloneflags = syscall.CLONE_NEWUSER
				run.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{ContainerID: nobody, Size: 1}}
				run.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{ContainerID: nobody, HostID: os.Getgid(), Size: 1}}
			}
			if out, err := run.CombinedOutput(); err != nil || !strings.Contains(string(out), "2 landed") {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}
