// Package rig gives a test a real store and sandbox over a scratch repository,
// so that the parts which judge commits can be tried without a run.
package rig

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/wipe"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Main runs a package's tests with a cache folder of their own.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "cache")
	if err != nil {
		panic(err)
	}
	defer func() { _ = wipe.Path(dir) }()
	if runtime.GOOS == "darwin" {
		_ = os.Setenv("HOME", dir)
	}
	_ = os.Setenv("XDG_CACHE_HOME", filepath.Join(dir, ".cache"))
	m.Run()
}

// Rig is a remote, and swarm's view of it.
type Rig struct {
	Remote, Checkout scratch.Repo
	Target           *gitops.Target
	Spaces           *workspace.Pool
	File             *tasks.File
	Base             gitops.Hash // the remote's first commit

	tb testing.TB
}

// New makes a remote that holds files, and reads the task file in yaml.
func New(tb testing.TB, files scratch.Files, yaml string) *Rig {
	tb.Helper()
	r := &Rig{tb: tb}
	var err error
	r.Remote, r.Checkout, err = scratch.New(tb.TempDir(), files)
	r.Must(err)
	r.File, err = tasks.Parse("tasks.yaml", []byte(yaml))
	r.Must(err)
	r.Target, err = gitops.Locate(tb.Context(), string(r.Checkout), "")
	r.Must(err)
	host, err := sandbox.Probe(tb.Context())
	r.Must(err)
	r.Spaces, err = workspace.NewPool(tb.Context(), r.Target, host)
	r.Must(err)
	tb.Cleanup(func() { _ = r.Spaces.Close() })
	r.Base, err = r.Spaces.Store.Branch().Fetch(tb.Context())
	r.Must(err)
	return r
}

// Must ends the test if there is an error.
func (r *Rig) Must(err error) {
	r.tb.Helper()
	if err != nil {
		r.tb.Fatal(err)
	}
}

// Commit returns a child of parent that holds what a shell script does.
func (r *Rig) Commit(parent gitops.Hash, script string) gitops.Hash {
	r.tb.Helper()
	ctx := r.tb.Context()
	space, err := r.Spaces.Open(ctx, parent, r.File, tasks.Sandbox{})
	r.Must(err)
	defer space.Release()
	result, err := space.Run(ctx, sandbox.Command{Script: script, Timeout: r.File.Limits.Check})
	if r.Must(err); !result.OK() {
		r.tb.Fatal(result.String())
	}
	commit, err := space.Snapshot(ctx, "A change\n", func(string) bool { return false })
	r.Must(err)
	return commit
}
