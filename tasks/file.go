// Package tasks reads a task file and answers questions about it: which paths
// a task may touch, and in which order tasks start.
//
// Start with [Load]. It returns a [File] that is valid and has its defaults
// filled in, or an error that lists every mistake by line.
package tasks

import (
	"cmp"
	"encoding/json"
	"time"
)

// File is a task file. Its JSON form is itself a task file.
type File struct {
	// Path is the absolute path that the file was loaded from, if any.
	Path string `json:"-"`

	Repo   string `json:"repo,omitempty"` // a URL or an absolute path; empty for the current repository
	Branch string `json:"branch,omitempty"`
	Land   string `json:"land"` // "push" or "pr"

	// PRPrefix starts the name of a pull request's branch; empty for "swarm/".
	PRPrefix string   `json:"pr_prefix,omitempty"`
	Trailers []string `json:"trailers,omitempty"` // lines for every commit, as "Name: value"

	Check string `json:"check"`           // empty when it is to be detected
	Setup *Setup `json:"setup,omitempty"` // nil when it is to be detected

	Services []Service `json:"services,omitempty"`
	Proof    string    `json:"proof"` // "auto" or "required"

	Workers  int              `json:"workers"`
	Checks   int              `json:"checks,omitempty"` // runs of check and test at once; zero for as many as Workers
	Protect  Globs            `json:"protect"`          // the defaults, then the file's own
	Tests    Globs            `json:"tests"`
	Limits   Limits           `json:"limits"`
	Budget   Budget           `json:"budget,omitzero"`
	Sandbox  Sandbox          `json:"sandbox,omitzero"`
	Commands Commands         `json:"commands,omitzero"`
	Agents   map[string]Agent `json:"agents,omitempty"` // "default" may be absent: it then comes from the environment
	Tools    map[string]Tool  `json:"tools,omitempty"`
	Review   string           `json:"review,omitempty"`
	Tasks    []Task           `json:"tasks"`
}

// Task is one small change.
type Task struct {
	ID      string   `json:"id"`
	Goal    string   `json:"goal"`
	Owns    Globs    `json:"owns"`
	Extends Globs    `json:"extends"`
	Needs   []string `json:"needs"`
	Test    string   `json:"test,omitempty"`
	Run     string   `json:"run,omitempty"`
	// Agent names the agent of each attempt, after routing; the last one
	// repeats. It is empty if Run is set, or if each item of Each is routed.
	Agent    []string `json:"agent,omitempty"`
	Repeat   bool     `json:"repeat,omitempty"`
	Limits   Limits   `json:"limits"`             // the file's limits, with the task's own on top
	Sandbox  Sandbox  `json:"sandbox,omitzero"`   // adds to the file's
	Trailers []string `json:"trailers,omitempty"` // likewise

	Each *Each  `json:"each,omitempty"`   // if set, this stands for the tasks that [File.Items] makes
	Item string `json:"x-item,omitempty"` // what one of those was made from
	Box  Box    `json:"x-box,omitzero"`   // set for an item of a checklist
}

// Setup prepares a worktree. An empty Run means that nothing is prepared.
type Setup struct {
	Run    string `json:"run"`
	Inputs Globs  `json:"inputs,omitempty"`
}

// Service is a server that each sandbox starts for itself.
type Service struct {
	Run   string `json:"run"`
	Ready string `json:"ready,omitempty"` // a command that passes once it is up
}

// Limits bound one task.
type Limits struct {
	Attempts int           `json:"attempts"`
	Steps    int           `json:"steps"`   // model replies in one attempt
	Time     time.Duration `json:"time"`    // one attempt
	Command  time.Duration `json:"command"` // one shell call of a model
	Check    time.Duration `json:"check"`   // one run of check, test or setup
	Lines    int           `json:"lines"`   // changed lines
	Bytes    int           `json:"bytes"`   // of new content
	Wait     time.Duration `json:"wait"`    // for a usage limit to lift
	Tokens   int           `json:"tokens"`  // over all attempts; zero means no bound
	Memory   int           `json:"memory"`  // bytes in each sandbox; zero means no bound
}

// Budget bounds what a whole run spends on models. Zero means no bound.
type Budget struct {
	Tokens int     `json:"tokens,omitempty"`
	Cost   float64 `json:"cost,omitempty"` // dollars
}

// Sandbox widens what commands may reach.
type Sandbox struct {
	Network bool     `json:"network,omitempty"`
	Hosts   []string `json:"-"`               // the hosts that are open without Network; in a file, the list under network
	Read    []string `json:"read,omitempty"`  // absolute, or starting with "~"
	Write   []string `json:"write,omitempty"` // likewise
	Env     []string `json:"env,omitempty"`   // variable names
	Copy    Globs    `json:"copy,omitempty"`  // ignored files to bring from the checkout
}

// Commands are the word prefixes that a model's shell may and may not run.
type Commands struct {
	Allow []string `json:"allow,omitempty"`
	Deny  []string `json:"deny,omitempty"`
}

// Agent is a model for the built-in agent, or an outside program.
type Agent struct {
	Model        string            `json:"model,omitempty"`
	BaseURL      string            `json:"base_url,omitempty"`
	APIKeyEnv    string            `json:"api_key_env,omitempty"`
	API          string            `json:"api,omitempty"`        // "chat", "responses", "anthropic", or empty to choose by endpoint
	ToolCalls    string            `json:"tool_calls,omitempty"` // "native", "text", or empty for native until the server refuses
	Stream       *bool             `json:"stream,omitempty"`
	Temperature  *float64          `json:"temperature,omitempty"`
	MaxTokens    int               `json:"max_tokens,omitempty"`
	Reasoning    string            `json:"reasoning,omitempty"`
	Headers      map[string]string `json:"headers,omitempty"`
	ExtraBody    json.RawMessage   `json:"extra_body,omitempty"`
	Instructions string            `json:"instructions,omitempty"`
	Price        *Price            `json:"price,omitempty"`
	Tools        []string          `json:"tools,omitempty"`
	For          Globs             `json:"for,omitempty"`
	Command      string            `json:"command,omitempty"` // a program that reads a prompt on standard input
	ACP          string            `json:"acp,omitempty"`     // a program that speaks the Agent Client Protocol
	Use          string            `json:"use,omitempty"`     // the name of a known agent, such as "claude"
	Sandbox      Sandbox           `json:"sandbox,omitzero"`  // adds to the file's
}

// Program is the shell command of an outside agent of either kind, or the name of
// a known one. It is empty for a model.
func (a Agent) Program() string { return cmp.Or(a.Command, a.ACP, a.Use) }

// Price is in dollars per million tokens.
type Price struct {
	Input  float64  `json:"input"`
	Cached *float64 `json:"cached,omitempty"` // of input that is read from a cache; nil if it is not known
	Output float64  `json:"output"`
}

// Tool is an extra tool for the built-in agent. Exactly one of Run, MCP and
// Agent is set.
type Tool struct {
	Run         string          `json:"run,omitempty"`
	MCP         string          `json:"mcp,omitempty"` // a command, or an http(s) URL
	Agent       string          `json:"agent,omitempty"`
	Description string          `json:"description,omitempty"`
	Parameters  json.RawMessage `json:"parameters,omitempty"` // a JSON Schema, for Run
}
