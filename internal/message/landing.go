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
}

var trailerBlock = regexp.MustCompile(`\n\n((?:[A-Z][A-Za-z]*(?:-[A-Za-z]+)+|Closes|Fixes|Resolves|Refs|Bug|BREAKING CHANGE): [^\n]+\n?)+$`)

// String returns the summary, the goal if that says more, and then all trailers
// in one block, since git reads only the last.
func (l Landing) String() string {
	summary := Summary(Compose(l.Task, l.Summary))
	own := trailerBlock.FindString(summary)
	// An item's text is anyone's, and gives no trailer, even if a model repeats it.
	if goal := oneLine(tame(l.Task.Goal), len(l.Task.Goal)); l.Task.Item != "" && slices.ContainsFunc(strings.Split(strings.TrimSpace(own), "\n"), func(line string) bool {
		return strings.Contains(goal, strings.TrimSuffix(oneLine(line, maxBody), "…"))
	}) {
		own = ""
	}
	text := strings.TrimSuffix(summary, own) + "\n\n"
	if goal := clip(tame(l.Task.Goal), maxBody); !strings.Contains(oneLine(summary, 2*maxBody), oneLine(goal, maxBody)) {
		// Indented, no line of it is a trailer.
		text += "Goal:\n    " + strings.ReplaceAll(goal, "\n", "\n    ") + "\n\n"
	}
	var trailers []string
	for _, line := range slices.Concat(strings.Split(own, "\n"), l.Trailers, l.Task.Trailers) {
		if line = oneLine(line, maxBody); line != "" && !slices.Contains(trailers, line) {
			trailers, text = append(trailers, line), text+line+"\n"
		}
	}
	text += MarkOf(l.Task).Trailers()
	if l.Agent != "" {
		text += agentTrailer + l.Agent + "\n"
	}
	separator := "Swarm-Approved: "
	for _, rule := range l.Waived {
		text, separator = text+separator+string(rule), ", "
	}
	return strings.TrimSuffix(text, "\n") + "\n"
}
