// Package message writes and reads the commit messages by which the branch
// itself records which tasks are done.
package message

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"

	"example.com/swarm/tasks"
)

// The trailers of a task's commit.
const (
	TaskTrailer = "Swarm-Task: "
	goalTrailer = "Swarm-Goal: "
)

const (
	maxSubject = 200 // characters
	maxBody    = 4000
)

// Mark identifies a task on the branch. A task whose goal changes is a new one.
type Mark struct{ ID, Goal string }

// MarkOf returns the mark that a task's commit bears.
func MarkOf(t tasks.Task) Mark { return Mark{t.ID, t.Hash()} }

var lookalike = regexp.MustCompile(`(?i)swarm-(task|goal|proof|agent|approved|built-on|reverts)\s*:`)

// Compose returns the message of a task's change; [Landing] has the rest. The summary may be a model's
// and is trusted with nothing; without one, the goal stands in.
func Compose(t tasks.Task, summary string) string {
	subject, body, _ := strings.Cut(defuseSkips(cmp.Or(tame(summary), tame(t.Goal), t.ID)), "\n")
	text := clip(subject, maxSubject) + "\n\n"
	if body = clip(body, maxBody); body != "" {
		text += body + "\n\n"
	}
	return text + MarkOf(t).Trailers()
}

// Trailers returns the two lines by which a commit bears the mark.
func (m Mark) Trailers() string { return TaskTrailer + m.ID + "\n" + goalTrailer + m.Goal + "\n" }

// tame removes what a terminal or a reader of trailers would act on.
func tame(text string) string {
	text = strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			return -1
		}
		return r
	}, text)
	text = lookalike.ReplaceAllString(text, "swarm $1")
	// Git looks for trailers only above a line of three dashes.
	return strings.ReplaceAll(strings.TrimSpace(text), "\n---", "\n ---")
}

func clip(text string, limit int) string {
	if runes := []rune(text); len(runes) > limit {
		text = string(runes[:limit-1]) + "…"
	}
	return strings.TrimSpace(text)
}

// Summary returns a message without its trailers.
func Summary(message string) string {
	summary, _, _ := strings.Cut(message, "\n"+TaskTrailer)
	return strings.TrimSpace(summary)
}

// Marks returns the tasks that a commit's message records. A squash of several
// tasks' commits has several.
func Marks(message string) []Mark {
	var marks []Mark
	var id string
	for line := range strings.Lines(message) {
		line = strings.TrimSpace(line) // git merge --squash indents them
		if goal, ok := strings.CutPrefix(line, goalTrailer); ok && id != "" {
			marks = append(marks, Mark{id, goal})
		}
		if id = ""; strings.HasPrefix(line, TaskTrailer) {
			id = line[len(TaskTrailer):]
		}
	}
	return marks
}

// Revert starts the line by which git says what a commit undoes.
const Revert = "This reverts commit "

var reverts = regexp.MustCompile(`(?m)^[ \t]*` + Revert + `([0-9a-f]{7,40})\b`)

// Reverts returns the commits that a commit's message says it undoes.
func Reverts(message string) (hashes []string) {
	if strings.Contains(message, Revert) {
		for _, m := range reverts.FindAllStringSubmatch(message, -1) {
			hashes = append(hashes, m[1])
		}
	}
	return hashes
}

// undoTrailer names a task that a commit takes back. Unlike the hash that git revert writes, it
// still holds after a rebase, and for one task among those of a squash.
const undoTrailer = "Swarm-Reverts: "

var undoLine = regexp.MustCompile(`(?m)^[ \t]*` + undoTrailer + `(\S+) (\S+)`)

// Undone returns the tasks that a commit's message says it takes back.
func Undone(message string) []Mark {
	if !strings.Contains(message, undoTrailer) {
		return nil
	}
	var marks []Mark
	for _, m := range undoLine.FindAllStringSubmatch(message, -1) {
		marks = append(marks, Mark{ID: m[1], Goal: m[2]})
	}
	return marks
}
