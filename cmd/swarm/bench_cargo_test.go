package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/sample/scratch"
)

// cargoWorkspace has two crates, and dependencies that take far longer to compile than they do.
var cargoWorkspace = scratch.Files{
	".gitignore": "target\n",
	"Cargo.toml": "[workspace]\nmembers = ['order', 'till']\nresolver = '2'\n",
	"order/Cargo.toml": "[package]\nname = 'order'\nversion = '1.0.0'\nedition = '2021'\n[dependencies]\n" +
		"serde = {version = '1', features = ['derive']}\nserde_json = '1'\n",
	"order/src/lib.rs": `#[derive(serde::Serialize, serde::Deserialize)]
pub struct Order { pub item: String, pub count: i32 }
pub fn parse(text: &str) -> Order { serde_json::from_str(text).unwrap() }
#[test]
fn parses() { assert_eq!(parse(r#"{"item": "tea", "count": 2}"#).count, 2); }
`,
	"till/Cargo.toml": "[package]\nname = 'till'\nversion = '1.0.0'\nedition = '2021'\n[dependencies]\norder = {path = '../order'}\n",
	"till/src/lib.rs": `pub fn total(text: &str) -> i32 { order::parse(text).count * 3 }
#[test]
fn totals() { assert_eq!(total(r#"{"item": "tea", "count": 2}"#), 6); }
`,
}

// BenchmarkCargo compares, in processor time, a proven task after the first with a
// warm run of the project's tests: cargo test after an edit to the file that the task
// edits. Its agent runs its test once. It needs cargo and its registry.
func BenchmarkCargo(b *testing.B) {
	w := newBench(b)
	w.must(w.checkout.Commit("Add a workspace", cargoWorkspace))
	w.git(w.checkout, "push")
	machine := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "HOME=") || strings.HasPrefix(entry, "XDG_")
	})
	cpu := func(cmd *exec.Cmd, want string) time.Duration {
		out, err := cmd.CombinedOutput()
		if err != nil || !strings.Contains(string(out), want) {
			b.Fatalf("%v\n%s", err, out)
		}
		return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	byHand := func(edit string) time.Duration {
		cmd := exec.Command("sh", "-ec", edit+"; cargo test --workspace")
		cmd.Dir = string(w.checkout)
		return cpu(cmd, "test result: ok")
	}
	task := func(n int) time.Duration {
		w.writeTasks(fmt.Sprintf(`
agents:
  default:
    command: |
      printf 'pub fn times%[1]d(n: i32) -> i32 {\n    n * %[1]d\n}\n' >> order/src/lib.rs
      mkdir -p order/tests
      printf '#[test]\nfn multiplies() { assert_eq!(order::times%[1]d(7), 7 * %[1]d); }\n' > order/tests/times%[1]d.rs
      cargo test --offline -p order --test times%[1]d
tasks: [{goal: Add times%[1]d, owns: order, test: cargo test -p order --test times%[1]d}]
`, n))
		cmd := w.swarm("run", "--json", filepath.Join(w.home, "tasks.yaml"))
		cmd.Env = append(cmd.Env, machine...)
		return cpu(cmd, `"proven": true`)
	}

	first := task(3)
	later := task(4)
	w.git(w.checkout, "pull")
	cold := byHand("true")
	const warmRuns = 3
	var warm time.Duration
	for n := range warmRuns {
		warm += byHand(fmt.Sprintf("echo 'pub fn more%d() {}' >> order/src/lib.rs", n)) / warmRuns
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(cold.Seconds(), "cold-s")
	b.ReportMetric(warm.Seconds(), "warm-s")
	b.ReportMetric(first.Seconds(), "first-task-s")
	b.ReportMetric(later.Seconds(), "task-s")
	b.ReportMetric(later.Seconds()/warm.Seconds(), "x-warm")
}
