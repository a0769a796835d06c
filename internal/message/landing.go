package message

import (
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

// Landing is what the message of a commit that is pushed is made from.
type Landing struct {
	Task     tasks.Task
	Summary  string         // as for [Compose]
	Trailers []string       // the task file's; the task has its own
	Agent    string         // see [Notes]
	Waived   []event.Reason // by a person
	Undoes   []Mark         // the tasks that it takes back
}

var (
	footers = regexp.MustCompile(`\n\n((?:[\w-]+|BREAKING CHANGE)(?:: | #)[^\n]+\n?)+$`)
	trailer = regexp.MustCompile(`^([A-Z][A-Za-z]*(-[A-Za-z]+)+|Closes|Fixes|Resolves|Refs|Bug|Link): `)
)

// ownTrailers takes the trailers out of a summary's last paragraph, if that is all footers.
func ownTrailers(summary string) (rest string, own []string) {
	block := footers.FindString(summary)
	rest = strings.TrimSuffix(summary, block) + "\n\n"
	for line := range strings.Lines(strings.TrimSpace(block)) {
		// Conventional Commits allows both, and git takes no space in a key.
		if joined := strings.Replace(strings.TrimSpace(line), "BREAKING CHANGE:", "BREAKING-CHANGE:", 1); trailer.MatchString(joined) {
			own = append(own, joined)
		} else {
			rest += line
		}
	}
	return strings.TrimSpace(rest), own
}

// taskTrailers returns a task's own trailers. The user wrote them, and so may ask for
// checks to be skipped, but an item that was filled into one may not.
func taskTrailers(t tasks.Task) []string {
	lines := slices.Clone(t.Trailers)
	if t.Item != "" {
		for i, line := range lines {
			lines[i] = defuseMarkers(tame(line))
		}
	}
	return lines
}

// String returns the summary, the goal if that says more, and then all trailers
// in one block, since git reads only the last.
func (l Landing) String() string {
	summary := Summary(Compose(l.Task, l.Summary))
	text, own := ownTrailers(summary)
	// An item's text is anyone's, and gives no trailer, even if a model repeats it.
	if goal := oneLine(defuseSkips(tame(l.Task.Goal)), len(l.Task.Goal)); l.Task.Item != "" && slices.ContainsFunc(own, func(line string) bool {
		return strings.Contains(goal, strings.TrimPrefix(strings.TrimSuffix(oneLine(line, maxBody), "…"), "BREAKING-"))
	}) {
		text, own = summary, nil
	}
	text += "\n\n"
	if goal := clip(defuseSkips(tame(l.Task.Goal)), maxBody); !strings.Contains(oneLine(summary, 2*maxBody), oneLine(goal, maxBody)) {
		// Indented, no line of it is a trailer.
		text += "Goal:\n    " + strings.ReplaceAll(goal, "\n", "\n    ") + "\n\n"
	}
	var trailers []string
	for _, line := range slices.Concat(own, l.Trailers, taskTrailers(l.Task)) {
		if line = oneLine(line, maxBody); line != "" && !slices.Contains(trailers, line) {
			trailers, text = append(trailers, line), text+line+"\n"
		}
	}
	text += MarkOf(l.Task).Trailers()
	for _, mark := range l.Undoes {
		text += undoTrailer + mark.ID + " " + mark.Goal + "\n"
	}
	if l.Agent != "" {
		text += agentTrailer + l.Agent + "\n"
	}
	separator := "Swarm-Approved: "
	for _, rule := range l.Waived {
		text, separator = text+separator+string(rule), ", "
	}
	return strings.TrimSuffix(text, "\n") + "\n"
}
