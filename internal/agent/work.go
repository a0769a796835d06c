package agent

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"example.com/swarm/internal/agent/files"
	"example.com/swarm/internal/agent/policy"
	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

const (
	finishName = "finish"
	giveUpName = "give_up"
)

// Brief is all that a worker is told.
type Brief struct {
	Task    tasks.Task
	Check   string
	Protect tasks.Globs
	Guide   string   `json:",omitempty"` // unused, but jobs of the first release have it
	Needs   []Note   // the summaries of the tasks that it needs
	Landed  []Note   // the subjects of the latest changes of this run
	Held    []Note   // running tasks, and the paths that they own
	Earlier *Earlier // the previous attempt
}

// Note is something to know about another task.
type Note struct{ Task, Text string }

// Earlier is an attempt that did not land.
type Earlier struct {
	Reason               event.Reason
	Detail, Output, Diff string
	// Carry is the part of that change which still merges, as a patch. If it is
	// set, it has been applied to the worktree.
	Carry string `json:",omitempty"`
}

// opening is what a first prompt is made from.
type opening struct {
	Brief
	look
	Turns bool // the outside agent ends a turn, where a command exits
}

// Prompt is the first prompt of an outside agent, or of a task's command. It
// names none of the built-in agent's tools.
func (t *Team) Prompt(ctx context.Context, agent string, b Brief) (string, error) {
	tree, err := files.Open(t.Dir, t.redact)
	if err != nil {
		return "", err
	}
	defer tree.Close()
	converses := t.Agents[agent].ACP != "" || t.Agents[agent].Use != ""
	return t.redact(render("command", opening{b, t.lookFor(ctx, tree, b.Task), converses})), nil
}

// Judge decides when a worker is done.
type Judge struct {
	// Finish accepts the change by returning "". A refusal goes back to the
	// model; an error ends the conversation.
	Finish func(ctx context.Context, summary, test string) (refusal string, err error)
}

type finishArgs struct {
	Summary string `json:"summary" jsonschema:"The commit message for the whole change, also after a refusal: an imperative subject of at most 72 characters, a blank line, then what a task that builds on this one needs to know."`
	Test    string `json:"test,omitempty" jsonschema:"If the task has no test command: one plain call of the test runner, with no pipe, that runs just the tests that you wrote."`
}

type giveUpArgs struct {
	Reason string `json:"reason" jsonschema:"What stands in the way, and what a person would have to decide, allow or supply."`
}

// GaveUpError is a worker's own word that it cannot do its task.
type GaveUpError struct{ Reason string }

func (e *GaveUpError) Error() string { return "the agent gave up: " + e.Reason }

// Work has an agent do a task in a fresh conversation. It returns nil once the
// judge has accepted the change. A blank summary is replaced by the goal.
func (t *Team) Work(ctx context.Context, agent string, b Brief, j Judge) error {
	tree, err := files.Open(t.Dir, t.redact, t.Box.Dirs()...)
	if err != nil {
		return err
	}
	defer tree.Close()

	finish := func(ctx context.Context, a finishArgs) (result, error) {
		refusal, err := j.Finish(ctx, t.redact(cmp.Or(strings.TrimSpace(a.Summary), b.Task.Goal)), t.allowed(strings.TrimSpace(a.Test)))
		if err != nil || refusal != "" {
			return failure("%s", render("refused", refusal)), err
		}
		return accepted, nil
	}
	giveUp := define(giveUpName, "Ends your work without landing it, when the goal cannot be met within the rules, or not in one small change. "+
		"Your files are kept, and a person reads your reason.", func(_ context.Context, a giveUpArgs) (result, error) {
		return accepted, &GaveUpError{t.redact(cmp.Or(strings.TrimSpace(a.Reason), "It gave no reason."))}
	})
	first := opening{Brief: b, look: t.lookFor(ctx, tree, b.Task)}
	first.Subjects = t.subjects(ctx)
	r := role{
		agent: agent, own: true,
		system: render("worker", nil), prompt: render("brief", first),
		tools: slices.Concat(readTools(tree), t.writeTools(tree), []tool{giveUp}),
		end: define(finishName, "Hands in your change, which is everything that now differs in the worktree. "+
			"It is verified first; if it is refused, the result says what to mend.", finish),
	}
	extra, closeTools := t.extraTools(ctx, agent, append(names(r.tools), finishName))
	defer closeTools()
	r.tools = append(r.tools, extra...)
	return t.converse(ctx, r)
}

// allowed returns a command that the model names for swarm to run, or nothing if
// the model could not have run it itself.
func (t *Team) allowed(command string) string {
	if command == "" || policy.Check(command, t.Commands.Allow, t.Commands.Deny, t.Box.Dir()) != nil {
		return ""
	}
	return command
}
