package agent

import (
	"cmp"
	"context"
	"fmt"
	"maps"

	"example.com/swarm/internal/agent/files"
	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

// criticRounds is how many verdicts a plan gets at most.
const criticRounds = 3

// Order asks for a plan.
type Order struct {
	Goal            string
	Planner, Critic string // agents by name; with no critic, the first valid plan stands
	Check           string // the detected check, if any
	Settings        string // more top-level keys for the task file, in YAML
}

// planning is the state of one Plan.
type planning struct {
	team *Team
	Order
	look
	Choices map[string]tasks.Agent // the agents that a task may name

	Draft      string // the latest valid task file
	Objections string // the critic's latest, until it approves
	rounds     int
}

// Plan has the planner cut a goal into tasks and the critic judge them. It
// returns the text of a valid task file, which declares the agents of the team
// that its tasks need. Once there is a valid plan, only the end of ctx loses
// it: what was left unsettled becomes comments at its top.
func (t *Team) Plan(ctx context.Context, o Order) ([]byte, error) {
	if o.Critic != "" {
		if _, err := t.config(o.Critic); err != nil {
			return nil, err // before the planner is paid
		}
	}
	tree, err := files.Open(t.Dir, t.redact)
	if err != nil {
		return nil, err
	}
	defer tree.Close()
	p := &planning{team: t, Order: o, Choices: maps.Clone(t.Agents)}
	p.look, _ = survey(ctx, tree)
	delete(p.Choices, "planner")
	delete(p.Choices, "critic")

	err = t.consult(ctx, role{
		agent: o.Planner, system: render("planner", nil), prompt: render("order", p),
		end: define("submit_plan", "Hands in the whole plan. It is validated, then judged by a critic; "+
			"if it is sent back, mend it and hand in the whole plan again.", p.submit),
	})
	if ctx.Err() != nil || p.Draft == "" {
		return nil, fmt.Errorf("no plan was made: %w", cmp.Or(ctx.Err(), err))
	}
	notes := comment(fmt.Sprintf("A plan for: %.2000s", t.redact(o.Goal)))
	if err != nil {
		t.warn("the plan was not approved, because planning stopped early: %v", err)
		notes += "\n" + comment(t.redact("This plan was not approved, because planning stopped early: "+err.Error()))
	}
	if p.Objections != "" {
		t.warn("the critic still has objections; they are comments at the top of the plan")
		notes += "\n" + comment("The critic's last objections:\n"+p.Objections)
	}
	return []byte(notes + "\n" + p.Draft), nil
}

func (p *planning) submit(ctx context.Context, plan planArgs) (result, error) {
	draft, err := p.taskFile(plan)
	if err != nil {
		return failure("The plan is not valid:\n%v\n\nMend it, and submit the whole plan again.", err), nil
	}
	p.Draft = draft
	if p.Critic == "" {
		return accepted, nil
	}
	p.rounds++
	p.team.emit(event.Event{Kind: event.Notice, Text: fmt.Sprintf("the critic reads the plan (round %d of at most %d)", p.rounds, criticRounds)})
	verdict, err := p.team.verdict(ctx, p.Critic, render("critic", nil), render("draft", p))
	if err != nil {
		return result{}, fmt.Errorf("the critic gave no verdict: %w", err)
	}
	if verdict.Approve {
		p.Objections = ""
		return accepted, nil
	}
	p.Objections = verdict.Comments
	if p.rounds == criticRounds {
		return accepted, nil
	}
	return failure("The critic objects:\n%s\n\nMend what it is right about, and submit the whole plan again.", p.Objections), nil
}
