package coordinator

import (
	"testing"

	"example.com/swarm/internal/message"
	"example.com/swarm/tasks"
)

// Changes wait in users' stores under these names, so a release that names them
// otherwise must still look for these.
func TestHeldNamesAreStable(t *testing.T) {
	f := &tasks.File{Review: "critic", Agents: map[string]tasks.Agent{"mine": {Command: "my-agent"}}}
	slug := &task{Task: tasks.Task{ID: "slug", Test: "go test", Agent: []string{"mine", "default"}}, mark: message.Mark{Goal: "1abc"}}
	if got, want := heldName(f, slug), "f74b456c4fd8b401f73eae57f50f4a2b"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
