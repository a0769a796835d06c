package agent

import (
	"context"
	"strings"

	"example.com/swarm/internal/agent/files"
	"example.com/swarm/tasks"
)

// Verdict is what a reviewer says of a change, or a critic of a plan.
type Verdict struct {
	Approve  bool   `json:"approve" jsonschema:"True if it can go ahead as it is."`
	Comments string `json:"comments,omitempty" jsonschema:"If not: each thing that must change, where, and why."`
}

// Review has an agent judge a task's change in a fresh conversation. The
// objections are those of earlier reviews. The worktree is expected to hold the change. An objection always has comments.
func (t *Team) Review(ctx context.Context, agent string, task tasks.Task, summary, diff string, objections []string) (Verdict, error) {
	return t.verdict(ctx, agent, render("reviewer", nil), render("change", struct {
		Task          tasks.Task
		Summary, Diff string
		Objections    []string
	}{task, summary, t.redact(diff), objections}))
}

func (t *Team) verdict(ctx context.Context, agent, system, prompt string) (verdict Verdict, err error) {
	err = t.consult(ctx, role{
		agent: agent, system: system, prompt: prompt,
		end: define("verdict", "Gives your decision, and ends your work.",
			func(_ context.Context, v Verdict) (result, error) {
				verdict = Verdict{v.Approve, t.redact(strings.TrimSpace(v.Comments))}
				if !v.Approve && verdict.Comments == "" {
					verdict.Comments = "Not approved; no reason was given."
				}
				return accepted, nil
			}),
	})
	return verdict, err
}

// consult holds a conversation in a role that can only read.
func (t *Team) consult(ctx context.Context, r role) error {
	tree, err := files.Open(t.Dir, t.redact)
	if err != nil {
		return err
	}
	defer tree.Close()
	r.tools = readTools(tree)
	return t.converse(ctx, r)
}
