package tasks

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// Hash identifies what the task asks for, in the Swarm-Goal trailer. It is 16
// hex digits: the format's version, 1, and a digest of Goal and Run.
func (t Task) Hash() string { return "1" + digest(t.Goal, t.Run)[:15] }

func digest(texts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(texts, "\x00"))) // no text of a task file holds a NUL
	return hex.EncodeToString(sum[:])
}

const maxSlug = 40 // characters

// plainGoal matches the goals that can be told from their slug alone.
var plainGoal = regexp.MustCompile(`^[A-Z][a-z0-9]*( [a-z0-9]+)*$`)

// nameFor makes an id from a goal.
func nameFor(goal string) string {
	if len(goal) > maxSlug || !plainGoal.MatchString(goal) {
		return slug(goal) + "-" + digest(goal)[:6]
	}
	return slug(goal)
}

// nameTasks gives an id to the tasks that have none. A task that has landed is
// known by its id, so the id depends on the task's goal alone unless it clashes.
func nameTasks(tasks []Task) {
	ids := make([]string, len(tasks))
	wanted := map[string]int{}
	for i, t := range tasks {
		if ids[i] = strings.ToLower(t.ID); t.ID == "" {
			ids[i] = nameFor(t.Goal)
		}
		wanted[ids[i]]++
	}
	copies := map[string]int{}
	for i, t := range tasks {
		if t.ID != "" {
			continue
		}
		id := ids[i]
		if wanted[id] > 1 {
			// None keeps the short id, or file order would decide which counts as done.
			stem := slug(t.Goal) + "-" + digest(t.Goal, t.Run, t.Test, strings.Join(t.Owns, "\n"), strings.Join(t.Extends, "\n"))[:8]
			for id = stem; wanted[id] > 0; id = fmt.Sprintf("%s-%d", stem, copies[stem]+1) {
				copies[stem]++
			}
			wanted[id]++
		}
		tasks[i].ID = id
	}
}

// slug joins the first words of text with "-", in lower case.
func slug(text string) string {
	var out []rune
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) }) {
		letters := []rune(strings.ToLower(word))
		if len(out) > 0 {
			if len(out)+1+len(letters) > maxSlug {
				break
			}
			out = append(out, '-')
		}
		out = append(out, letters[:min(len(letters), maxSlug)]...)
	}
	return cmp.Or(string(out), "task")
}
