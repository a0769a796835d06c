package worker

import (
	"cmp"
	"context"
	"errors"

	"example.com/swarm/internal/agent"
)

// direct converses with an ACP agent. Like any outside agent, it gives up by
// writing a file, and may tell of a usage limit in words alone.
func (a *attempt) direct(ctx context.Context, team *agent.Team, name, script string, judge agent.Judge) error {
	command, err := a.brief(ctx, team.Box, name, script)
	if err != nil {
		return err
	}
	quit := func() error {
		if words, given := readReason(team.Box.Temp()); given {
			return &agent.GaveUpError{Reason: a.keys.Text(words)}
		}
		return nil
	}
	err = team.Direct(ctx, command, a.prompt, agent.Judge{Finish: func(ctx context.Context, summary, test string) (string, error) {
		if err := quit(); err != nil {
			return "", err
		}
		refusal, err := judge.Finish(ctx, summary, test)
		if err == nil && (refusal != "" || a.commit == a.job.Base) {
			err = a.usageLimit(ctx, a.words)
		} else if err == nil {
			if limit := a.doubtLimit(ctx, a.words); limit != nil && limit.After > 0 { // a turn has no exit status
				err = limit
			}
		}
		if err == nil {
			a.warnOfAPIError(ctx, a.words)
		}
		return refusal, err
	}})
	if failed, ok := errors.AsType[*agent.ProgramError](err); ok && ctx.Err() == nil {
		return cmp.Or(quit(), a.usageLimit(ctx, a.words+"\n"+failed.Output), err)
	}
	return err
}
