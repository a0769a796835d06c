package demo

import (
	"os"
	"testing"
)

func TestTasksAreTheExample(t *testing.T) {
	example, err := os.ReadFile("../../../../tasks.example.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if string(example) != taskFile {
		t.Error("tasks.example.yaml has changed: copy it to cmd/swarm/internal/demo/tasks.yaml")
	}
}
