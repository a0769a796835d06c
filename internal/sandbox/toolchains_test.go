//go:build integration

package sandbox

import (
	"os/exec"
	"testing"
)

// TestToolchains builds a small project with each toolchain that is installed:
// setup with the network, and then the check without it.
func TestToolchains(t *testing.T) {
	for _, c := range []struct{ tool, setup, check string }{
		{"go", `go mod init sample && echo 'package main; import _ "golang.org/x/sync/errgroup"; func main() { println(6*7) }' > main.go && go mod tidy`, "go run ."},
		{"npm", `echo '{"scripts": {"test": "node t.js"}}' > package.json && npm install --ignore-scripts ms`,
			`echo 'console.log(require("ms")("42ms"))' > t.js && npm test`},
		{"python3", "python3 -m venv .venv", `pip --version | grep -F "$PWD" && python -c 'import multiprocessing as m; print(m.Pool(2).map(abs, [-42]))'`},
		{"pytest", `echo 'def test(tmp_path): print(6*7)' > test_a.py`, "pytest -s"},
		{"cargo", `cargo init --name sample && echo 'fn main() { println!("{}", 6*7) }' > src/main.rs`, "cargo test && cargo run"},
		{"javac", `echo 'class A { public static void main(String[] a) { System.out.println(6*7); } }' > A.java`, "javac A.java && java A"},
		{"cc", `echo 'int main() { return 42; }' > a.c`, "cc a.c && ./a.out; echo $?"},
	} {
		t.Run(c.tool, func(t *testing.T) {
			if _, err := exec.LookPath(c.tool); err != nil {
				t.Skip(err)
			}
			each(t, func(w *world) {
				w.policy.Network = true
				w.works(w.open(), c.setup, "")
				w.policy.Network = false
				w.works(w.open(), c.check, "42")
			})
		})
	}
}
