package relay

import (
	"fmt"
	"strings"
	"time"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/event"
)

// longestPause is the longest wait that is left to the agent's own retries. For a longer one
// the agent is stopped, so that the scheduler can wait or give the task to another agent.
const longestPause = 90 * time.Second

// account reports the usage of a call for inference, and acts on the provider's refusal of it.
func (r *Relay) account(relayed model.Relayed) {
	if relayed.Format == "" {
		return
	}
	usage, refusal := relayed.Read(r.provider.agent.Price)
	if usage.Tokens() > 0 {
		r.attempt.Emit(event.Event{Kind: event.Spent, Usage: usage})
	}
	if refusal == nil {
		if relayed.Response != nil {
			r.noteReply()
		}
		return
	}

	words := r.describe(refusal.Words)
	switch {
	case refusal.Account:
		hint := "check the account's credit and its spending limit"
		if refusal.BadKey && r.provider.key == "" {
			hint = "no key was sent; name its variable in api_key_env"
		} else if refusal.BadKey {
			hint = "check the key in " + r.provider.KeyEnv
		}
		r.attempt.Stop(fatal(words, hint))
	case refusal.Limit != nil:
		limit := refusal.Limit
		limit.Agent = r.provider.name
		limit.Words = words
		r.noteTrouble(limit)
		if limit.After > longestPause {
			r.attempt.Stop(limit)
		}
	case refusal.Fatal:
		r.noteWrongSetting(fatal(words, "check the agent's model and its base URL"))
	default:
		r.noteTrouble(nil)
		r.notice(words)
	}
}

// noteOutage is for a request that got no response.
func (r *Relay) noteOutage(c call, err error, sent bool) {
	words := r.describe(err.Error())
	r.notice(words)
	if c.format != "" && !sent {
		r.noteWrongSetting(fatal(words, "check that the server is up, and the agent's base URL"))
	}
}

func (r *Relay) noteReply() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.served = true
	r.trouble = nil
}

func (r *Relay) noteTrouble(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.trouble = err
}

// noteWrongSetting keeps an error that would meet every task, unless a reply has shown that the
// settings are right. An agent may also ask a second model, for a title, that is not served.
func (r *Relay) noteWrongSetting(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.served {
		r.trouble = err
	}
}

// describe makes the provider's words fit to be shown.
func (r *Relay) describe(words string) string {
	words = strings.Join(strings.Fields(r.secrets.Text(words)), " ")
	return fmt.Sprintf("agent %s at %s: %.600s", r.provider.name, r.provider.Host(), words)
}

func fatal(words, hint string) error {
	return &model.FatalError{Err: fmt.Errorf("%s\nhint: %s", words, hint)}
}
