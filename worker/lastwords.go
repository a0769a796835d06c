package worker

import (
	"context"
	"strings"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent/quota"
)

// Without the relay, an outside agent calls its provider itself, so swarm learns of a usage limit
// or an error only from the last words that the agent prints.

// findUsageLimit returns the usage limit that an outside agent's last words report, or nil.
func (a *attempt) findUsageLimit(ctx context.Context, words string) *quota.Limit {
	now := time.Now()
	// The first search is cheap, and spares most attempts the commit that quotable makes.
	if !a.author.isOutsideAgent() || a.author.isRelayed() || quota.Find(words, a.prompt, now) == nil {
		return nil
	}
	limit := quota.Find(words, a.quotable(ctx), now)
	if limit != nil {
		limit.Agent = a.author.name
	}
	return limit
}

// warnOfUsageLimit is for a change that has passed. If the agent's last words report a
// usage limit, the change may be only the part that was done in time. Unless its tests
// prove it, the user is warned and the limit is returned.
func (a *attempt) warnOfUsageLimit(ctx context.Context, words string) *quota.Limit {
	if a.proven {
		return nil
	}
	limit := a.findUsageLimit(ctx, words)
	if limit != nil {
		a.warnOfLastWords(limit.Words)
	}
	return limit
}

// warnOfAPIError tells the user if an outside agent ended on an error of its provider,
// and yet reported success.
func (a *attempt) warnOfAPIError(ctx context.Context, words string) {
	if !a.author.isOutsideAgent() || quota.FindError(words, a.prompt) == "" {
		return
	}
	if line := quota.FindError(words, a.quotable(ctx)); line != "" {
		a.warnOfLastWords(line)
	}
}

func (a *attempt) warnOfLastWords(words string) {
	a.warn("the change may be unfinished, since the agent's last words were: " + words)
}

// quotable returns the text that an agent's last words may only repeat: its prompt and
// its change. Its task may be to write the very words of an error.
func (a *attempt) quotable(ctx context.Context) string {
	work, err := a.space.Commit(ctx, "", a.task, func(edits []gitops.Edit) []gitops.Edit {
		affordable, _ := a.job.Scope.Afford(edits)
		return affordable
	})
	if err != nil || work.Commit == a.job.Base {
		return a.prompt
	}
	patches, _ := a.store.Patches(ctx, work.Commit) // Without them, only the prompt is known.
	return a.prompt + strings.Join(patches, "")
}
