package queue

import (
	"context"
	"fmt"
	"hash/fnv"
	"regexp"
	"strings"
	"time"
	"unicode"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// A task need not wait for the changes that it builds on to land. It starts from
// a foundation: one commit on the tip that holds them all, and says which they are.
const builtOn = "Swarm-Built-On: v1 "

// Foundation returns the newest tip, and the commit to start from in order to
// build on changes that are in the queue. Those come in the order in which they
// were added. If they do not fit on the tip, ok is false. Any goroutine may call it.
func (q *Queue) Foundation(ctx context.Context, maxAge time.Duration, changes []*Change) (tip, base gitops.Hash, ok bool, err error) {
	var left []*Change
	for tip, err = q.branch.Newest(ctx, maxAge); err == nil; tip = q.branch.Tip() {
		left = left[:0]
		for _, c := range changes {
			if _, done := q.branch.Holds(message.MarkOf(c.Task), c.Again); !done {
				left = append(left, c)
			}
		}
		if q.branch.Tip() == tip { // or else some of them have landed meanwhile
			break
		}
	}
	if err != nil || len(left) == 0 {
		return tip, tip, true, err
	}
	top, text := tip, "Changes that wait in the queue\n\n"
	for _, c := range left {
		v, err := q.place(ctx, c, top)
		if err != nil || v.Commit.Hash == "" {
			return tip, "", false, err
		}
		top, text = v.Commit.Hash, text+message.MarkOf(c.Task).Trailers()+builtOn+c.Task.ID+" "+c.print(q)+"\n"
	}
	paths, err := q.store.Changed(tip, top)
	if err == nil && len(paths) > 0 {
		if base, err = q.store.Graft(tip, top, paths); err == nil {
			base, err = q.store.Reword(base, text)
		}
	}
	return tip, base, base != "", err
}

var builtOnLine = regexp.MustCompile(`(?m)^` + builtOn + `(\S+) ([0-9a-f]+)$`)

// BuiltOn reads a commit that [Queue.Foundation] may have made. It returns the
// [Queue.Print] of each change that it holds, by task.
func BuiltOn(base gitops.Commit) map[string]string {
	prints := map[string]string{}
	for _, m := range builtOnLine.FindAllStringSubmatch(base.Message, -1) {
		prints[m[1]] = m[2]
	}
	return prints
}

func (c *Change) print(q *Queue) string {
	c.printed.Do(func() { c.fingerprint = q.Print(c.Commit) })
	return c.fingerprint
}

// Print is the same for two commits that add and remove the same lines, in the same order, in
// the same files, whatever they stand on. It is stored with waiting changes, so its
// recipe is part of their format.
func (q *Queue) Print(commit gitops.Hash) string {
	c, err := q.store.Read(commit)
	if err != nil {
		return string(commit)
	}
	paths, err := q.store.Changed(c.Parent, commit)
	var sum uint64
	whole := map[string]bool{} // the files that their lines do not describe
	for _, name := range paths {
		if name == q.config.TaskFile {
			continue // a tick is no part of the change
		}
		var d gitops.FileDiff
		if d, err = q.store.Diff(c.Parent, commit, name); err != nil {
			break
		}
		sum += sumOf(name, "\x00"+name) + sumOf(name, d.New) - sumOf(name, d.Old) + sumOf(name, orderOf(d))
		if d.Created || d.Opaque {
			whole[name] = true
		}
	}
	if err == nil && len(whole) > 0 {
		var files string
		files, err = q.store.Fingerprint(commit, func(name string) bool { return whole[name] })
		sum += sumOf("", files)
	}
	if err != nil {
		return string(commit) // it is like no other
	}
	return fmt.Sprintf("%016x", sum)
}

// orderOf joins the added lines that have a word. A diff may take the others from either end of an insertion.
func orderOf(d gitops.FileDiff) string {
	var order strings.Builder
	lines := strings.Split(d.New, "\n")
	for _, h := range d.Hunks() {
		for _, line := range lines[h.NewFrom:h.NewTo] {
			if strings.ContainsFunc(line, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }) {
				order.WriteString(strings.TrimSuffix(strings.TrimSpace(line), ","))
			}
		}
	}
	return order.String()
}

func sumOf(name, text string) (sum uint64) {
	for line := range strings.Lines(text) {
		h := fnv.New64a()
		_, _ = h.Write([]byte(line + "\x00" + name))
		sum += h.Sum64()
	}
	return sum
}
