package worker

import (
	"context"
	"errors"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sandbox"
)

// runOutside converses with an ACP agent or a known agent. Like any outside agent, it
// gives up by writing a file, and without the relay it may report a usage limit only in words.
func (a *attempt) runOutside(ctx context.Context, team *agent.Team, judge agent.Judge) error {
	command, err := a.prepareCommand(ctx, team.Box)
	if err != nil {
		return err
	}
	endTurn := func(ctx context.Context, summary, test string) (string, error) {
		if err := a.gaveUpError(team.Box); err != nil {
			return "", err
		}
		refusal, err := judge.Finish(ctx, summary, test)
		if err != nil {
			return refusal, err
		}
		return refusal, a.checkTurn(ctx, refusal != "")
	}
	if a.author.isRelayed() {
		// The relay counts the tokens, so what the agent reports would count them twice.
		team.Emit = func(e event.Event) {
			if e.Kind != event.Spent {
				a.emit(e)
			}
		}
	}
	if a.author.resume == "" {
		err = team.Direct(ctx, command, a.prompt, agent.Judge{Finish: endTurn})
	} else {
		program := agent.Resumable{Start: command, Resume: a.author.resume, PromptFile: promptFile}
		err = team.Resume(ctx, program, a.prompt, agent.Judge{Finish: endTurn})
	}
	if errors.Is(context.Cause(ctx), errOutOfTime) {
		// The agent may have spent its time on retries.
		return errors.Join(err, a.providerTrouble(false))
	}

	// If the program has failed, it may have said why.
	failure, ok := errors.AsType[*agent.ProgramError](err)
	if !ok || ctx.Err() != nil {
		return err
	}
	if err := a.gaveUpError(team.Box); err != nil {
		return err
	}
	if trouble := a.providerTrouble(false); trouble != nil {
		return trouble
	}
	if limit := a.findUsageLimit(ctx, a.lastReply+"\n"+failure.Output); limit != nil {
		return limit
	}
	return err
}

// checkTurn reads the last words of a turn whose change has been verified. It returns
// the usage limit that cut the turn short, if one did.
func (a *attempt) checkTurn(ctx context.Context, refused bool) error {
	passed := !refused && !a.isUnchanged()
	if trouble := a.providerTrouble(passed); trouble != nil {
		return trouble
	}
	if !passed {
		if limit := a.findUsageLimit(ctx, a.lastReply); limit != nil {
			return limit
		}
	} else {
		// A turn has no exit status that could vouch for its change. So a notice that
		// says when the limit lifts is believed.
		limit := a.warnOfUsageLimit(ctx, a.lastReply)
		if limit != nil && limit.After > 0 {
			return limit
		}
	}
	a.warnOfAPIError(ctx, a.lastReply)
	return nil
}

// gaveUpError returns an [agent.GaveUpError] if the agent has written its reason to give up.
func (a *attempt) gaveUpError(box *sandbox.Box) error {
	reason := readGiveUpReason(box)
	if reason == "" {
		return nil
	}
	return &agent.GaveUpError{Reason: a.keys.Text(reason)}
}
