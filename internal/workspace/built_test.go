//go:build integration

package workspace_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sandbox"
)

func crate(name, more string) string {
	return "[package]\nname = '" + name + "'\nversion = '1.0.0'\nedition = '2021'\n" + more
}

// cargoRig is a program that prints a number of its own, one of a crate in its
// repository, one of a download, and one that a download's build script reads
// from the program's repository.
func cargoRig(t *testing.T) *rig.Rig {
	if _, err := exec.LookPath("cargo"); err != nil {
		t.Skip(err)
	}
	upstream, _, err := scratch.New(t.TempDir(), scratch.Files{
		"far/Cargo.toml": crate("far", ""), "far/src/lib.rs": "pub const N: i32 = 7;\n", "far/build.rs": "fn main() {}\n",
		"nosy/Cargo.toml": crate("nosy", ""), "nosy/src/lib.rs": `pub const N: &str = env!("N");`,
		"nosy/build.rs": `fn main() {
			let file = std::env::var("OUT_DIR").unwrap() + "/../../../../../number";
			println!("cargo:rerun-if-changed={file}\ncargo:rustc-env=N={}", std::fs::read_to_string(&file).unwrap());
		}`,
	})
	if err != nil {
		t.Fatal(err)
	}
	source := " = {git = 'file://" + string(upstream) + "'}\n"
	return rig.New(t, scratch.Files{
		"Cargo.toml":      crate("shop", "[dependencies]\nnear = {path = 'near'}\nfar"+source+"nosy"+source),
		"src/main.rs":     `fn main() { println!("numbers: {} {} {} {}", 1, near::N, nosy::N, far::N); }`,
		"near/Cargo.toml": crate("near", ""), "near/src/lib.rs": "pub const N: i32 = 1;\n",
		"number": "1",
	}, "{check: cargo run, sandbox: {read: "+filepath.Dir(string(upstream))+"}, tasks: [a]}")
}

// work returns what a worker's command prints on a commit.
func work(t *testing.T, r *rig.Rig, commit gitops.Hash, script string) string {
	t.Helper()
	space := open(t, r, commit)
	defer space.Release()
	box, err := space.Box(t.Context())
	r.Must(err)
	defer box.Close()
	result, err := box.Run(t.Context(), sandbox.Command{Script: script})
	r.Must(err)
	return result.String()
}

func TestCargoCompilesDependenciesOnceAndOwnCodeAlways(t *testing.T) {
	r := cargoRig(t)
	// Every file keeps its size, and has the same old time in every build.
	const run = "touch -d 2020-01-01 src/main.rs near/src/lib.rs number && cargo run"
	changed := r.Commit(r.Base, "sed -i s/1/2/ src/main.rs near/src/lib.rs number")
	want := func(got, numbers string, compilesFar bool) {
		t.Helper()
		if !strings.Contains(got, "numbers: "+numbers) || strings.Contains(got, "Compiling far") != compilesFar {
			t.Errorf("want %s, and far compiled: %v; got\n%s", numbers, compilesFar, got)
		}
	}
	checked := func(commit gitops.Hash) string {
		output, _ := check(t, r, commit, run)
		return output
	}

	// What a worker builds never reaches a check.
	want(work(t, r, r.Base, run+" && for f in target/debug/deps/libfar-*; do echo spoilt > $f; done"), "1 1 1 7", true)
	want(checked(r.Base), "1 1 1 7", true)
	want(checked(changed), "2 2 2 7", false)

	// Another worktree has them too, and what a test does to them there is not kept.
	first := open(t, r, r.Base)
	defer first.Release()
	check(t, r, r.Base, "for f in target/debug/deps/libfar-*; do echo spoilt > $f; done")
	want(checked(r.Base), "1 1 1 7", false)
}

func TestWorkersShareTheirCompiledDependencies(t *testing.T) {
	r := cargoRig(t)
	work(t, r, r.Base, "cargo run")
	first := open(t, r, r.Base)
	defer first.Release()
	got := work(t, r, r.Base, "cargo run && git status --short")
	if !strings.Contains(got, "numbers: 1 1 1 7") || strings.Contains(got, "Compiling far") || strings.Contains(got, "?? target") {
		t.Error(got)
	}
}
