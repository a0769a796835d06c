package tasks

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/internal/sample/seeded"
)

func idsOf(tasks []Task) []string {
	all, _ := (&File{Tasks: tasks}).ids()
	return all
}

const graph = `[{id: alone, goal: x}, {id: wide, goal: x}, {id: w1, goal: x, needs: wide}, {id: w2, goal: x, needs: wide},
  {id: end, goal: x, needs: [mid, deep]}, {id: mid, goal: x, needs: deep}, {id: deep, goal: x}]`

func TestRanked(t *testing.T) {
	same(t, idsOf(mustParse(t, graph).Ranked()), []string{"deep", "wide", "mid", "alone", "w1", "w2", "end"})
}

func TestClosure(t *testing.T) {
	f := mustParse(t, graph)
	same(t, idsOf(must(f.Closure("end", "w2"))), []string{"wide", "w2", "end", "mid", "deep"})
	if _, err := f.Closure("alnoe"); err == nil || !strings.Contains(err.Error(), `did you mean "alone"`) {
		t.Errorf("got %v", err)
	}
}

func TestLongChain(t *testing.T) {
	f := mustParse(t, chain(5000))
	same(t, idsOf(f.Ranked()), idsOf(f.Tasks))
	same(t, len(must(f.Closure("t4999"))), 5000)
}

// Hashes and made-up ids are on people's branches, so they can never change.
func TestHashIsFixed(t *testing.T) {
	same(t, Task{ID: "any", Goal: "Tidy", Run: "go mod tidy"}.Hash(), "1dc17282837a5775")
	if (Task{Goal: "ab"}).Hash() == (Task{Goal: "a", Run: "b"}).Hash() {
		t.Error("goal and run run together")
	}
}

func TestMadeUpIDsDependOnTheGoalAlone(t *testing.T) {
	goals := []string{"Add a menu", "Add a menu.", "add a menu", "添加菜单", "'???'", strings.Repeat("Long ", 20) + "one", strings.Repeat("Long ", 20) + "two"}
	together := idsOf(mustParse(t, "- "+strings.Join(goals, "\n- ")).Tasks)
	same(t, together[:2], []string{"add-a-menu", "add-a-menu-4a25bd"})
	for i, goal := range goals {
		same(t, mustParse(t, "- "+goal).Tasks[0].ID, together[i])
	}
}

func TestMadeUpIDsThatClash(t *testing.T) {
	tasks := []string{"{goal: Tidy, owns: a}", "{goal: Tidy, owns: b}", "{id: TIDY, goal: x}"}
	forward := idsOf(mustParse(t, "- "+strings.Join(tasks, "\n- ")).Tasks)
	slices.Reverse(tasks)
	backward := idsOf(mustParse(t, "- "+strings.Join(tasks, "\n- ")).Tasks)
	slices.Reverse(backward)
	same(t, backward, forward)

	copies := idsOf(mustParse(t, "[Tidy, Tidy, Tidy]").Tasks)
	same(t, copies[1:], []string{copies[0] + "-2", copies[0] + "-3"})
}

func TestRouting(t *testing.T) {
	f := mustParse(t, `
agents:
  writer: {for: ["**/*.md"]}
  any-docs: {for: [docs, "**/*.txt"]}
tasks:
  - {goal: A, owns: docs/a.md}
  - {goal: B, owns: [docs/a.md, b.txt]}
  - {goal: C, owns: [a.md, a.go]}
  - {goal: D, extends: a.md}
  - {goal: E, owns: a.md, agent: [any-docs, writer]}
  - {goal: F, owns: a.md, run: x}`)
	for i, want := range [][]string{{"writer"}, {"any-docs"}, {"default"}, {"default"}, {"any-docs", "writer"}, nil} {
		same(t, f.Tasks[i].Agent, want)
	}
}

func TestSandboxWith(t *testing.T) {
	base := Sandbox{Read: []string{"/a"}, Env: []string{"A"}, Copy: Globs{"a"}}
	both := base.With(Sandbox{Network: true, Read: []string{"/a", "/b"}, Write: []string{"/c"}})
	same(t, both, Sandbox{Network: true, Read: []string{"/a", "/b"}, Write: []string{"/c"}, Env: []string{"A"}, Copy: Globs{"a"}})
	both.Env[0], both.Copy[0] = "B", "b"
	same(t, base, Sandbox{Read: []string{"/a"}, Env: []string{"A"}, Copy: Globs{"a"}})
}

// follows reports whether task i goes after task j, however indirectly.
func follows(turns [][]int, i, j int) bool {
	return slices.ContainsFunc(turns[i], func(k int) bool { return k == j || follows(turns, k, j) })
}

func TestOwnersOfOnePathAlwaysHaveAnOrder(t *testing.T) {
	globs := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "a/x", "a/*.go", "b", "ab", "{a,c}/y", "**/*.md", "c/**", "!a/x"}), 0, 3)
	seeded.Check(t, 2000, func(t *rapid.T) {
		f, n := &File{}, rapid.IntRange(1, 6).Draw(t, "tasks")
		for i := range n {
			f.Tasks = append(f.Tasks, Task{ID: fmt.Sprint(i), Owns: globs.Draw(t, "owns")})
		}
		needy, needed := rapid.IntRange(0, n-1).Draw(t, "needy"), rapid.IntRange(0, n-1).Draw(t, "needed")
		if needy != needed {
			f.Tasks[needy].Needs = []string{fmt.Sprint(needed)}
		}
		turns := f.Turns()
		if needy != needed && follows(turns, needed, needy) {
			t.Fatalf("%d needs %d, which waits for its turn: %v", needy, needed, turns)
		}
		for i := range n {
			for j := range i {
				overlap := f.Tasks[i].Owns.Overlaps(f.Tasks[j].Owns)
				if !overlap && slices.Contains(turns[i], j) {
					t.Fatalf("%d waits for %d for nothing", i, j)
				}
				if shares(f.Tasks[i].Owns, f.Tasks[j].Owns) && !follows(turns, i, j) && (i != needed || needed < needy || !follows(turns, j, i)) {
					t.Fatalf("%d does not follow %d: %v", i, j, turns)
				}
			}
		}
	})
}

func shares(a, b Globs) bool {
	return slices.ContainsFunc([]string{"a/x", "a/y", "a/z.go", "b/z.md", "ab", "c/y"}, func(path string) bool { return a.Match(path) && b.Match(path) })
}
