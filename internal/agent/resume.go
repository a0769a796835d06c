package agent

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sandbox"
)

// Resumable is a program that exits at the end of each turn, and can continue its conversation.
type Resumable struct {
	Start  sandbox.Command
	Resume string // The script for the later turns.
	// PromptFile names the file in the sandbox's temp folder from which the program may read its prompt.
	PromptFile string
}

// Resume is [Team.Direct] for a program that is run once for each turn.
func (t *Team) Resume(ctx context.Context, program Resumable, prompt string, j Judge) error {
	command := program.Start
	return t.takeTurns(ctx, prompt, j, func(prompt string) (bool, error) {
		command.Stdin = t.redact(prompt)
		if err := replaceFile(filepath.Join(t.Box.Temp(), program.PromptFile), command.Stdin); err != nil {
			return false, err
		}
		t.emit(event.Event{Kind: event.Said, Role: event.Prompt, Text: command.Stdin})
		result, err := t.Box.Run(ctx, command)
		command.Script = program.Resume
		if result.Output != "" {
			t.emit(event.Event{Kind: event.Said, Role: event.Reply, Text: result.Output})
		}
		if err == nil && !result.OK() {
			// Its output has been reported as its reply.
			err = &ProgramError{What: fmt.Sprintf("exited with status %d", result.Code), Output: result.Hint}
		}
		return true, err
	})
}

// replaceFile writes a file in a folder of the agent's, where the name may have become a link or a pipe.
func replaceFile(path, text string) error {
	_ = os.Remove(path) // If it stays, the next call fails.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.WriteString(text)
	return err
}
