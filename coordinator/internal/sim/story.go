package sim

import (
	"github.com/cockroachdb/datadriven"

	"example.com/swarm/coordinator/internal/queue"
)

// The stories of both machines write their commands in the same way.

// Words returns the arguments of a command that have no value, such as the names of tasks.
func Words(d *datadriven.TestData) []string {
	var words []string
	for _, arg := range d.CmdArgs {
		if len(arg.Vals) == 0 {
			words = append(words, arg.Key)
		}
	}
	return words
}

// Values returns the values of an argument that is written as key=a or as key=(a,b).
func Values(d *datadriven.TestData, key string) []string {
	arg, _ := d.Arg(key)
	return arg.Vals
}

// Presences reads what a colleague's push does to tasks, from the arguments "lands", "reverts" and
// "removes". In a story, the fingerprint of a task's change is the name of the task.
func Presences(d *datadriven.TestData) []queue.Presence {
	var presences []queue.Presence
	add := func(key string, state queue.State) {
		for _, task := range Values(d, key) {
			presences = append(presences, queue.Presence{Task: task, State: state, Commit: "theirs", Fingerprint: task})
		}
	}
	add("lands", queue.OnBranch)
	add("reverts", queue.Reverted)
	add("removes", queue.Removed)
	return presences
}
