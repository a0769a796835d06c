package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
)

const (
	resultBytes = 64_000 // the most that a model is shown of one result
	lastSteps   = 3      // a model is warned when it has this many replies left

	// briefWait outlasts a limit on requests a minute, which is no reason to give up a conversation.
	briefWait = 90 * time.Second
)

// role is what sets one kind of conversation apart.
type role struct {
	agent          string
	own            bool // the agent is the task's own, so events do not name it
	system, prompt string
	tools          []tool
	end            tool // the tool to end with
	// prose may take a reply with no call as the answer. Without it, or if it
	// returns the zero result, the model is told to go on.
	prose func(ctx context.Context, text string) (result, error)
}

// conversation is one agent in one role.
type conversation struct {
	team    *Team
	role    role
	chat    *model.Conversation
	left    int // replies
	repeats repeats
}

// converse holds a fresh conversation. It returns nil once the role's ending
// tool has accepted a call.
func (t *Team) converse(ctx context.Context, r role) error {
	c, err := t.begin(r)
	if err != nil {
		return err
	}
	for c.left > 0 {
		reply, err := c.ask(ctx)
		if err != nil {
			return err
		}
		if len(reply.Calls) == 0 {
			res, err := c.hear(ctx, reply)
			if err != nil || res.done {
				return err
			}
			c.chat.Say(c.tell(event.Prompt, "", res))
		}
		if slices.ContainsFunc(reply.Calls, func(call model.Call) bool { return call.Name == giveUpName }) {
			// Whoever says both has not finished.
			last := func(call model.Call) int { return slices.Index([]string{finishName}, call.Name) }
			slices.SortStableFunc(reply.Calls, func(a, b model.Call) int { return last(a) - last(b) })
		}
		for _, call := range reply.Calls {
			res, err := c.act(ctx, call)
			if !res.done && cmp.Or(err, ctx.Err()) != nil {
				return cmp.Or(err, ctx.Err())
			}
			c.chat.Answer(call, c.tell(event.Response, call.Name, res))
			if res.done {
				return err
			}
		}
		if what := c.repeats.stuck(); what != "" {
			return fmt.Errorf("%w: %s", ErrStuck, what)
		}
	}
	return ErrSteps
}

func (t *Team) begin(r role) (*conversation, error) {
	config, err := t.config(r.agent)
	if err != nil {
		return nil, err
	}
	if config.Wait = t.Limits.Wait; r.own && t.Relief {
		config.Wait = min(config.Wait, briefWait)
	}
	r.tools = append(slices.Clip(r.tools), r.end)
	offered := make([]model.Tool, len(r.tools))
	for i, tool := range r.tools {
		offered[i] = tool.Tool
	}
	system := strings.TrimSpace(r.system + "\n\n" + t.Agents[r.agent].Instructions)
	c := &conversation{team: t, role: r, left: t.Limits.Steps, repeats: repeats{}}
	c.chat = t.Models.Start(config, t.redact(system), t.redact(r.prompt), offered)
	c.chat.Allow = t.checkBudget
	c.record(event.Event{Kind: event.Said, Role: event.Prompt, Text: system + "\n\n" + r.prompt})
	return c, nil
}

// ask gets the next reply, if the budget allows, and accounts for it.
func (c *conversation) ask(ctx context.Context) (model.Reply, error) {
	c.left--
	reply, err := c.chat.Ask(ctx, func(n model.Notice) {
		if n.Wait > 0 && c.team.Waited != nil {
			c.team.Waited(n.Wait)
		}
		switch {
		case n.Warning:
			c.record(event.Event{Kind: event.Warning, Text: n.Text})
		case n.Text != "":
			c.record(event.Event{Kind: event.Notice, Text: n.Text})
		}
	})
	if limit, ok := errors.AsType[*quota.Limit](err); ok {
		limit.Agent = c.role.agent
	}
	usage := event.Usage{InputTokens: reply.Input, CachedTokens: reply.Cached, OutputTokens: reply.Output, Cost: reply.Cost}
	if err == nil || usage.Tokens() > 0 {
		c.record(event.Event{Kind: event.Spent, Usage: usage})
	}
	if reply.Text != "" {
		c.record(event.Event{Kind: event.Said, Role: event.Reply, Text: reply.Text})
	}
	return reply, err
}

// hear answers a reply that calls no tool.
func (c *conversation) hear(ctx context.Context, reply model.Reply) (result, error) {
	res := failure("Go on by calling a tool. When you are done, call %s.", c.role.end.Name)
	if c.role.own {
		res = failure("Words alone end nothing. Go on by calling a tool, call finish if the work is done, or call give_up if it cannot be.")
	}
	switch {
	case reply.Cut:
		res = failure("Your reply was cut off at the token limit. Go on, in smaller steps.")
	case reply.Garbled:
		res = failure("That tool call was malformed, so nothing ran. Make it again %s.", c.chat.CallForm())
	case c.role.prose != nil:
		if res, err := c.role.prose(ctx, strings.TrimSpace(reply.Text)); err != nil || res != (result{}) {
			return c.repeats.note(c.role.end.Name, c.left, res), err
		}
	}
	return c.repeats.note(noCall, c.left, res), nil
}

// act runs one call.
func (c *conversation) act(ctx context.Context, call model.Call) (res result, err error) {
	c.record(event.Event{Kind: event.Said, Role: event.Call, Name: call.Name, Text: string(call.Arguments)})
	c.record(event.Event{Kind: event.Acted, Text: c.team.describe(call)})
	key := call.Name + " " + canonical(call.Arguments)
	switch i := slices.IndexFunc(c.role.tools, func(t tool) bool { return t.Name == call.Name }); {
	case call.Broken != "":
		res = failure("error: %s", call.Broken)
	case i < 0:
		res = failure("There is no tool %q. The tools are: %s.", call.Name, strings.Join(names(c.role.tools), ", "))
	default:
		res, err = c.role.tools[i].call(ctx, call.Arguments)
	}
	if call.Name == finishName {
		key = finishName // another summary does not make it another change
	}
	return c.repeats.note(key, c.left, res), err
}

// tell records a result and returns it as the model is to see it: never empty.
func (c *conversation) tell(as event.Role, tool string, res result) string {
	text := clip.Middle(c.team.redact(res.text), resultBytes)
	if strings.TrimSpace(text) == "" {
		text = "(no output)"
	}
	if c.left == lastSteps && !res.done {
		text += fmt.Sprintf("\n\nYou have only a few replies left. Call %s in time.", c.role.end.Name)
	}
	c.record(event.Event{Kind: event.Said, Role: as, Name: tool, Text: text})
	return text
}

func (c *conversation) record(e event.Event) {
	if !c.role.own {
		e.Agent = c.role.agent
	}
	c.team.emit(e)
}
