package worker

import (
	"cmp"
	"os"
	"path"

	"example.com/swarm/internal/known"
	"example.com/swarm/internal/relay"
	"example.com/swarm/internal/script"
	"example.com/swarm/tasks"
)

// author is whoever makes the change in an attempt: the task's run: command, a model
// in the built-in agent, or an outside agent.
type author struct {
	name     string        // The agent's name. It is empty for a run: command.
	settings tasks.Agent   // The agent's entry in the task file.
	command  string        // The program that does the work. It is empty for a model.
	resume   string        // The command that continues the conversation of a known agent that does not speak ACP.
	sandbox  tasks.Sandbox // What the task and the agent add to the file's sandbox.
}

func authorOf(job Job) author {
	task := job.Brief.Task
	if task.Run != "" {
		return author{command: task.Run, sandbox: task.Sandbox}
	}
	// The last agent in the list makes all the later attempts.
	name := task.Agent[min(job.Attempt, len(task.Agent))-1]
	settings := job.File.Agents[name]
	command := settings.Program()
	// Without the relay, an outside agent needs the network to reach its provider.
	needsNetwork := command != "" && !relay.Serves(settings)
	sandbox := task.Sandbox.With(settings.Sandbox).With(tasks.Sandbox{Network: needsNetwork})
	a := author{name: name, settings: settings, command: command, sandbox: sandbox}
	if program, ok := known.Find(settings.Use); ok {
		a.command = program.Start
		a.resume = program.Resume
	}
	return a
}

// isAgent is false only for a run: command.
func (a author) isAgent() bool { return a.name != "" }

// isModel reports whether the author is a model in the built-in agent.
func (a author) isModel() bool { return a.command == "" }

// isOutsideAgent reports whether the author is an agent with a command, acp or use key.
func (a author) isOutsideAgent() bool { return a.isAgent() && !a.isModel() }

// converses reports whether the author can be told of a refusal and fix it.
func (a author) converses() bool { return a.isModel() || a.settings.ACP != "" || a.settings.Use != "" }

// isRelayed reports whether the author is an outside agent that calls its provider through the relay.
func (a author) isRelayed() bool { return relay.Serves(a.settings) }

// credit returns the name for the Swarm-Agent trailer: that of the model or of the outside agent.
func (a author) credit() string {
	if a.isModel() {
		return cmp.Or(a.settings.Model, os.Getenv("SWARM_MODEL"))
	}
	// The name "default" says nothing, so the program's name stands in.
	programs := script.Programs(a.settings.Program())
	if a.name == "default" && len(programs) > 0 {
		return path.Base(programs[0])
	}
	return a.name
}
