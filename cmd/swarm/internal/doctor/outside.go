package doctor

import (
	"os"
	"strings"

	"example.com/swarm/internal/known"
	"example.com/swarm/internal/relay"
	"example.com/swarm/tasks"
)

// relayed checks the program, the endpoint and the key of an agent behind the relay. It
// sends no request, since only the program knows its model and its format.
func (e *exam) relayed(name string, agent tasks.Agent) {
	provider, err := relay.Check(name, agent, os.Getenv)
	if err != nil {
		e.say(fault, "agent "+name, err.Error())
		return
	}
	e.say(fine, "agent "+name, "its calls will go through the relay to "+provider.Host()+", which was not asked")
}

// installedAgents names the known agents that are on PATH, and says what each of them lacks.
func (e *exam) installedAgents() {
	for _, name := range known.Installed() {
		if _, isInFile := e.file.Agents[name]; isInFile {
			continue
		}
		text := "--agent " + name + " uses it"
		if _, err := relay.Resolve(name, tasks.Agent{Use: name}, os.Getenv); err != nil {
			_, hint, _ := strings.Cut(err.Error(), "\nhint: ")
			text += " once you " + hint
		}
		e.say(fine, name+" is installed", text)
	}
}
