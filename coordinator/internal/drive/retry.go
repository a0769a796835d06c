package drive

import (
	"context"
	"strings"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
)

// wordsHeading stands between a task's goal and what a person has said about it.
const wordsHeading = "\n\nA person has seen the previous attempt. Where their words differ from the goal above, they go first:\n\n"

// goalOf returns a task's goal as its agent and its reviewer are told it.
func goalOf(t *prepare.Task) string {
	if t.Retry == nil || t.Retry.Words == "" {
		return t.Spec.Goal
	}
	return strings.TrimSpace(t.Spec.Goal) + wordsHeading + t.Retry.Words
}

// withoutWords takes a person's words out of a summary. The goal stands in for the summary of a
// command, and the words were meant for the agent and not for the commit.
func withoutWords(summary string) string {
	summary, _, _ = strings.Cut(summary, strings.TrimRight(wordsHeading, "\n"))
	return summary
}

// describeKept returns what an agent is told of the work that an earlier run has kept.
func (w *attempts) describeKept(ctx context.Context, t *prepare.Task, base gitops.Hash) *agent.Earlier {
	retry := t.Retry
	earlier := &agent.Earlier{
		Reason: retry.Refusal.Reason,
		Detail: retry.Refusal.Detail,
		Output: retry.Refusal.Output,
		Diff:   retry.Patch,
		Carry:  retry.Patch,
	}
	if retry.Commit != "" {
		earlier.Diff = w.diffOf(ctx, retry.Commit)
		earlier.Carry = w.plan.Stacker.Carry(ctx, retry.Commit, base)
	}
	if t.Spec.Run != "" {
		// The command would make the same edits once more.
		earlier.Carry = ""
	}
	return earlier
}
