// Package agent is the built-in agent: a model that works on a worktree through
// tools.
//
// Start with [Team]. Worker, reviewer, planner, critic and helper are all the
// one loop in loop.go, each with its own prompt (in prompts/) and tools. An outside
// agent gets the same first prompt (look.go), and acp.go converses with one.
package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

// The ways in which a conversation ends short of its goal. Besides these, the
// errors of the context, the model and the [Judge] pass through.
var (
	ErrSteps  = errors.New("the model ran out of steps")
	ErrStuck  = errors.New("the model kept repeating what had failed")
	ErrBudget = errors.New("the budget is spent")
)

// Team is the agents of one attempt, or of one plan. Its functions are called
// from the goroutine that called the method; all but Getenv may be nil.
type Team struct {
	Models   *model.Pool
	Getenv   func(string) string
	Agents   map[string]tasks.Agent // "default" may be absent
	Tools    map[string]tasks.Tool
	Commands tasks.Commands
	Limits   tasks.Limits // Steps bounds each conversation, and Command each command or extra tool

	Dir string       // the worktree
	Box *sandbox.Box // where commands run; only a task's own agent needs it

	Network      bool     // commands have it
	Hosts        []string // The hosts that commands can reach without it.
	Relief       bool     // another agent can take the task over, so a usage limit is not waited out
	DefinesCheck func(path string) bool
	Linters      func() []string // returns the commands of the project's linters and formatters
	// BeforeCommand may run the project's setup again. Its note is shown above the
	// command's output, and its error in place of running the command.
	BeforeCommand func(context.Context) (note string, err error)
	// AfterEdit is called when a tool may have changed the worktree. File is what it wrote, and is
	// empty for a command. The warning, if any, is shown below the tool's result.
	AfterEdit func(ctx context.Context, file string) (warning string)

	Keys   *redact.Redactor    // taken out of all that a model is shown, and of events; may be nil
	Emit   func(event.Event)   // is given events with no Time, Task or Attempt, from any goroutine
	Spent  func() bool         // reports that the budget is reached; asked before every request
	Waited func(time.Duration) // is told of time lost to the provider
}

func (t *Team) keys() *redact.Redactor { return cmp.Or(t.Keys, new(redact.Redactor)) }

func (t *Team) redact(text string) string { return t.keys().Text(text) }

func (t *Team) emit(e event.Event) {
	if t.Emit != nil {
		e.Text = t.redact(e.Text)
		t.Emit(e)
	}
}

func (t *Team) warn(format string, args ...any) {
	t.emit(event.Event{Kind: event.Warning, Text: fmt.Sprintf(format, args...)})
}

func (t *Team) checkBudget() error {
	if t.Spent != nil && t.Spent() {
		return ErrBudget
	}
	return nil
}

func (t *Team) config(agent string) (model.Config, error) {
	return model.Resolve(agent, t.Agents[agent], t.Getenv)
}
