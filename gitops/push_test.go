package gitops

import (
	"errors"
	"strings"
	"testing"

	"example.com/swarm/internal/sample/scratch"
)

func TestAPushDoesNotBringBackARemovedCommit(t *testing.T) {
	f := newFixture(t)
	branch := f.Branch()
	must(branch.Fetch(t.Context()))
	regretted := f.change(scratch.Files{"secret": "x\n"})
	if err := branch.Push(t.Context(), f.base, regretted); err != nil {
		t.Fatal(err)
	}
	must(f.checkout.Git("push", "--force", "origin", string(f.base)+":main"))

	onTop := must(f.Rebase(t.Context(), f.change(scratch.Files{"y": "y\n"}), regretted, "On top\n"))
	if err := branch.Push(t.Context(), regretted, onTop); !errors.Is(err, ErrMoved) {
		t.Errorf("got %v, want a lost race", err)
	}
	if tip := must(branch.Fetch(t.Context())); tip != f.base {
		t.Errorf("the branch is at %s, want %s", tip, f.base)
	}
}

func TestAPushNeverRemovesACommit(t *testing.T) {
	f := newFixture(t)
	branch := f.Branch()
	must(branch.Fetch(t.Context()))
	first := f.change(scratch.Files{"x": "x\n"})
	if err := branch.Push(t.Context(), f.base, first); err != nil {
		t.Fatal(err)
	}

	sibling := f.change(scratch.Files{"y": "y\n"})
	if err := branch.Push(t.Context(), first, sibling); err == nil || !strings.Contains(err.Error(), "does not descend") {
		t.Errorf("got %v", err)
	}
	if tip := must(branch.Fetch(t.Context())); tip != first {
		t.Errorf("the branch is at %s, want %s", tip, first)
	}
}
