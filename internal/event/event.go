// Package event is the vocabulary in which a run says what happens. The
// coordinator states each fact once, as an [Event]; the run log, the terminal
// and the report are all drawn from those.
//
// The JSON form of these types is stored in run logs and printed by --json, so
// fields may be added but never renamed or removed.
package event

import (
	"strings"
	"time"
)

// Version is the format of the run log and of the JSON report.
const Version = 1

// Kind says what an event states, and so which of its fields are set.
type Kind string

// Events about the run.
const (
	RunStarted   Kind = "run-started"   // Run; always the first event
	Notice       Kind = "notice"        // Text, and Task if it concerns one; it withdraws the warnings of its Name
	Warning      Kind = "warning"       // likewise, and Path if a task's files were set aside there
	CheckStarted Kind = "check-started" // Tasks under check; none for the untouched tip
	CheckEnded   Kind = "check-ended"   // Tasks, OK, and the output in Text if it failed
	CheckDropped Kind = "check-dropped" // Tasks; it was stopped, with the run or to take in more changes
	RunEnded     Kind = "run-ended"     // Report; always the last event
)

// Events about one task. All carry Task, and Attempt once there is one.
const (
	PhaseBegan   Kind = "phase"         // Phase, and Text that adds to it, such as the agent's name
	Acted        Kind = "action"        // Text: one line on what the worker does now
	Said         Kind = "said"          // Role and Text; Name is the tool, Agent the speaker if not the task's own
	Spent        Kind = "spent"         // Usage of one model reply
	Ran          Kind = "ran"           // Name (a Step), OK, and the command's output in Text
	Printed      Kind = "printed"       // Text: more output, until a Ran or a Said holds all of it
	Diffed       Kind = "diff"          // Text: the task's latest change
	AttemptEnded Kind = "attempt-ended" // Reason and Text; another attempt follows
	TaskEnded    Kind = "task-ended"    // Result
)

// Event is one fact. Its text may come from a model or a command: it holds no
// known key, but may hold any other byte.
type Event struct {
	Time    time.Time `json:"time"`
	Kind    Kind      `json:"kind"`
	Task    string    `json:"task,omitempty"`
	Attempt int       `json:"attempt,omitempty"`
	Phase   Phase     `json:"phase,omitempty"`
	Role    Role      `json:"role,omitempty"`
	Agent   string    `json:"agent,omitempty"`
	Name    string    `json:"name,omitempty"`
	Reason  Reason    `json:"reason,omitempty"`
	OK      bool      `json:"ok,omitempty"`
	OfCheck bool      `json:"of_check,omitempty"` // the command that Ran was the check
	Text    string    `json:"text,omitempty"`
	Path    string    `json:"path,omitempty"`
	Tasks   []string  `json:"tasks,omitempty"`
	Usage   Usage     `json:"usage,omitzero"`
	Run     *Run      `json:"run,omitempty"`
	Result  *Result   `json:"result,omitempty"`
	Report  *Report   `json:"report,omitempty"`
}

// Phase is where a started task stands.
type Phase string

// The phases, in the order in which an attempt passes through them. A refusal
// takes it back to Working.
const (
	SettingUp Phase = "setup"
	Working   Phase = "working"
	Verifying Phase = "verifying"
	Reviewing Phase = "reviewing"
	Queued    Phase = "queued"
)

// Role says whose words a line of a transcript holds.
type Role string

// The roles of a transcript.
const (
	Prompt   Role = "prompt" // what swarm told the agent
	Reply    Role = "reply"  // the model's text
	Call     Role = "call"   // a tool call's arguments
	Response Role = "result" // that call's result
)

// Step names a command that swarm ran for a task.
type Step = string

// The steps. OK tells whether a step went as it must, so it is true for a Red
// test that failed.
const (
	Setup    Step = "setup"
	Command  Step = "command"   // run: or command:
	Red      Step = "red"       // test, on old code and new tests
	Green    Step = "green"     // test, on new code and new tests
	Break    Step = "break"     // test, with one added line broken
	OldTests Step = "old-tests" // check, on new code and old tests
	Check    Step = "check"     // check, on the change: at finish, or when the queue blames this task
)

// Run describes a run as it starts.
type Run struct {
	ID      string    `json:"id"`
	File    string    `json:"file,omitempty"` // the task file; empty for swarm do
	Folders []string  `json:"folders"`        // where it was started, and the checkout it works for
	Where   string    `json:"where"`          // where work lands, in words: "main at origin (URL)"
	Branch  string    `json:"branch"`
	Base    string    `json:"base"`
	Check   string    `json:"check"`
	Workers int       `json:"workers"`
	Tasks   []Planned `json:"tasks"`

	// Target is the branch that a pull request offers Branch to, if work lands that way.
	Target string `json:"target,omitempty"`
	// Answer is set if the run carries out a person's answer to an earlier run.
	Answer Answer `json:"answer,omitempty"`
	// NotStarted marks the trace of a run that could not start. Its report has the cause, and
	// what the run had not found out by then is empty.
	NotStarted bool `json:"not_started,omitempty"`
}

// Remote returns the address of the repository in which work lands. It is empty for a branch
// of the user's own checkout.
func (r *Run) Remote() string {
	if address, found := strings.CutPrefix(r.Where, r.Branch+" at "); found {
		return address
	}
	return ""
}

// Answer is what a person has decided about a task of an earlier run.
type Answer string

// The answers that are runs of their own.
const (
	Approve Answer = "approve"
	Retry   Answer = "retry"
	Undo    Answer = "undo"
)

// UndoPrefix and the id of a task make the id of the task that takes it back.
const UndoPrefix = "undo-"

// Planned is a task that a run sets out to do.
type Planned struct {
	ID      string   `json:"id"`
	Goal    string   `json:"goal"`
	Needs   []string `json:"needs,omitempty"`
	Owns    []string `json:"owns,omitempty"`
	Extends []string `json:"extends,omitempty"`
	Test    string   `json:"test,omitempty"`
	Hash    string   `json:"hash,omitempty"` // The value of its Swarm-Goal trailer. Older logs lack it.
}
