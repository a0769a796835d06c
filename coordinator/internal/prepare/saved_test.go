package prepare

import (
	"testing"

	"example.com/swarm/internal/message"
	"example.com/swarm/tasks"
)

// Changes wait in users' stores under these names. A release that names them otherwise must still
// look for these.
func TestSavedNamesAreStable(t *testing.T) {
	file := &tasks.File{Review: "critic", Agents: map[string]tasks.Agent{"mine": {Command: "my-agent"}}}
	task := tasks.Task{ID: "slug", Test: "go test", Agent: []string{"mine", "default"}}
	const want = "f74b456c4fd8b401f73eae57f50f4a2b"
	if got := savedName(file, task, message.Mark{Goal: "1abc"}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
