package worker

import (
	"context"
	"errors"
	"os"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/relay"
	"example.com/swarm/internal/sandbox"
)

// openBox opens the sandbox in which the author works. For an agent that calls its provider
// through the relay, it also starts that, until the box closes. The relay calls stop with
// the cause if the agent may not go on.
func (a *attempt) openBox(ctx context.Context, stop context.CancelCauseFunc) (*sandbox.Box, error) {
	if !a.author.isRelayed() {
		return a.space.Box(ctx, a.env()...)
	}
	provider, err := relay.Resolve(a.author.name, a.author.settings, os.Getenv)
	if err != nil {
		return nil, err
	}
	a.relay = relay.New(provider, relay.Attempt{
		Network: a.hasNetwork(),
		Emit:    a.emit,
		Spent:   func() bool { return a.link.Spent != nil && a.link.Spent() },
		Stop: func(cause error) {
			if errors.Is(cause, relay.ErrBudget) {
				cause = agent.ErrBudget
			}
			stop(cause)
		},
	})
	box, err := a.space.Box(ctx, append(a.env(), a.relay.Mask(a.sandbox().Env, os.Getenv)...)...)
	if err != nil {
		return nil, err
	}
	listener, err := box.Listen(ctx, sandbox.AnyPort)
	if err != nil {
		return nil, errors.Join(err, box.Close())
	}
	a.relay.Start(listener)
	box.OnClose(a.relay.Close)
	box.Setenv(a.relay.Env()...)
	box.BypassProxy()
	if !a.hasNetwork() {
		a.space.WarnOfNetworkGap("the isolation of an agent behind the relay")
	}
	return box, nil
}

// providerTrouble returns the usage limit or the fatal error that the agent's last call to
// its provider met, or nil. Passed says whether the agent has left a change that passes. Only
// its tests can show that such a change is whole, if a usage limit has cut the agent off.
func (a *attempt) providerTrouble(passed bool) error {
	if a.relay == nil {
		return nil
	}
	trouble := a.relay.Trouble()
	_, isLimit := errors.AsType[*quota.Limit](trouble)
	if passed && (a.proven || !isLimit) {
		return nil
	}
	return trouble
}
