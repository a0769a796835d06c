package rules

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
)

const (
	leastFiles = 2000     // new ones are allowed, even if limits.lines is lower
	slack      = 20 << 20 // bytes over the limit that are still worth storing, so that a person can approve them
	movedRun   = 3        // lines that must move together to count as moved
)

// weigh refuses a change that is too large by its files' sizes and number alone.
// More allows that many times the files, and that much slack.
func (s *Scope) weigh(edits []gitops.Edit, more int) (r *Refusal, culprit string) {
	var bytes, files int64
	for _, e := range edits {
		if counts(e) {
			bytes, files = bytes+e.NewSize-e.OldSize, files+count(e.Created)-count(e.Deleted)
		}
	}
	switch limit := int64(max(s.Lines, leastFiles)); {
	case s.Bytes > 0 && bytes > int64(s.Bytes+more*slack):
		return s.tooManyBytes(bytes, edits)
	case s.Lines > 0 && files > limit*int64(1+more):
		culprit = heaviest(edits, func(e gitops.Edit) int64 { return count(e.Created) })
		return s.tooLarge(fmt.Sprintf("The change adds %d files, and the limit is %d.", files, limit), culprit, "lines", files), culprit
	}
	return nil, ""
}

// counts is false for a generated file, unless it has grown as no lock file does.
func counts(e gitops.Edit) bool { return !e.Generated || e.NewSize-e.OldSize > 2*slack }

func count(yes bool) int64 {
	if yes {
		return 1
	}
	return 0
}

// Afford is for the files of a worktree, before they are stored. If they are far
// over the limits, it refuses them, and returns the few that are worth keeping.
func (s *Scope) Afford(edits []gitops.Edit) ([]gitops.Edit, *Refusal) {
	r, culprit := s.weigh(edits, 1)
	if r == nil {
		return edits, nil
	}
	r.Final = true
	if r.Detail += " Only the rest of the change is kept."; s.Flags {
		r.Detail += " To allow it, put the task in a task file, which can raise its limits."
	}
	edits = slices.DeleteFunc(edits, func(e gitops.Edit) bool { return strings.HasPrefix(e.Path+"/", culprit+"/") })
	slices.SortStableFunc(edits, func(a, b gitops.Edit) int { return cmp.Compare(a.NewSize, b.NewSize) })
	for over, _ := s.weigh(edits, 1); over != nil; over, _ = s.weigh(edits, 1) {
		edits = edits[:len(edits)/2]
	}
	return edits, r
}

func (s *Scope) tooManyBytes(bytes int64, edits []gitops.Edit) (*Refusal, string) {
	culprit := heaviest(edits, func(e gitops.Edit) int64 { return e.NewSize * count(counts(e) && !e.Moved) })
	what := fmt.Sprintf("The change brings %s of new content, and the limit is %s.", inBytes(bytes), inBytes(int64(s.Bytes)))
	return s.tooLarge(what, culprit, "bytes", bytes), culprit
}

var byproduct = regexp.MustCompile(`^(.*?/)??(node_modules|\.?venv|vendor|target|build|dist|__pycache__|\.tox|\.gradle|\.next|coverage)(/|$)`)

func (s *Scope) tooLarge(what, culprit, limit string, need int64) *Refusal {
	switch {
	case byproduct.MatchString(culprit):
		what += fmt.Sprintf(" Most of it is %s/, which tools make: remove it, or name it in .gitignore.", culprit)
	case culprit != "":
		what += fmt.Sprintf(" Most of it is %s: remove that if it is no part of the work.", culprit)
	default:
		what += " Make it smaller, or split the task."
	}
	if !s.Flags {
		what += fmt.Sprintf(" To allow it, give the task limits: {%s: %d}.", limit, need+need/4)
	}
	return &Refusal{Reason: event.ReasonTooLarge, Detail: what}
}

// heaviest returns the file or folder that holds most of the weight, if one does.
func heaviest(edits []gitops.Edit, weight func(gitops.Edit) int64) string {
	below := map[string]int64{}
	var total int64
	for _, e := range edits {
		total += weight(e)
		for name := e.Path; name != "."; name = path.Dir(name) {
			below[name] += weight(e)
		}
	}
	maps.DeleteFunc(below, func(_ string, n int64) bool { return n*2 <= total })
	var deepest string
	for name := range below { // they lie one inside the other
		deepest = max(deepest, name)
	}
	return strings.TrimSuffix(cmp.Or(byproduct.FindString(deepest), deepest), "/")
}

func inBytes(n int64) string {
	switch {
	case n >= 1<<20:
		return strings.Replace(fmt.Sprintf("%.1f MiB", float64(n)/(1<<20)), ".0 ", " ", 1)
	case n >= 10<<10:
		return fmt.Sprintf("%d KiB", n>>10)
	}
	return fmt.Sprintf("%d bytes", n)
}

// tally gathers the lines that a change removes and adds, in all of its files.
type tally struct {
	removed, added [][]hashed // in runs
	opaque         int64      // bytes that are not lines
}

type hashed struct {
	sum uint64
	len int
}

var seed = maphash.MakeSeed()

func (t *tally) add(e gitops.Edit, d gitops.FileDiff) {
	hash := func(text string) (lines []hashed) {
		for line := range strings.Lines(text) {
			lines = append(lines, hashed{maphash.String(seed, line), len(line)})
		}
		return lines
	}
	switch {
	case e.Generated || e.Moved:
	case !d.Opaque:
		before, after := hash(d.Old), hash(d.New)
		for _, h := range d.Hunks() {
			t.removed, t.added = append(t.removed, slices.Clone(before[h.OldFrom:h.OldTo])), append(t.added, slices.Clone(after[h.NewFrom:h.NewTo]))
		}
	case d.Old != d.New || int64(len(d.New)) < e.NewSize:
		t.opaque += e.NewSize
	}
}

// total counts the lines removed and added, and the bytes added, but for runs of
// lines that have only moved, within a file or to another.
func (t *tally) total() (lines, bytes int64) {
	spare, windows := map[uint64]int32{}, map[uint64]bool{}
	window := func(run []hashed) uint64 { return maphash.Comparable(seed, [movedRun]hashed(run)) }
	for _, run := range t.removed {
		lines += int64(len(run))
		for i, line := range run {
			if spare[line.sum]++; i+movedRun <= len(run) {
				windows[window(run[i:])] = true
			}
		}
	}
	for _, run := range t.added {
		movedTo := 0
		for i, line := range run {
			if i+movedRun <= len(run) && windows[window(run[i:])] {
				movedTo = i + movedRun
			}
			if i < movedTo && spare[line.sum] > 0 {
				spare[line.sum]--
				lines--
			} else {
				lines, bytes = lines+1, bytes+int64(line.len)
			}
		}
	}
	return lines, bytes + t.opaque
}

// measure refuses a change whose tally is over a limit.
func (s *Scope) measure(t *tally, edits []gitops.Edit) *Refusal {
	switch lines, bytes := t.total(); {
	case s.Bytes > 0 && bytes > int64(s.Bytes):
		r, _ := s.tooManyBytes(bytes, edits)
		return r
	case s.Lines > 0 && lines > int64(s.Lines):
		culprit := heaviest(edits, func(e gitops.Edit) int64 { return max(0, e.NewSize-e.OldSize) * count(!e.Generated && !e.Moved) })
		if !byproduct.MatchString(culprit) {
			culprit = ""
		}
		return s.tooLarge(fmt.Sprintf("The change adds and removes %d lines, and the limit is %d.", lines, s.Lines), culprit, "lines", lines)
	}
	return nil
}
