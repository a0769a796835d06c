package drive

import (
	"fmt"

	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// Spending has two bounds: the run's budget, and each task's limits.tokens. A worker asks one
// question for both before each request, so only this file knows which of them was reached.

// mustStopSpending reports whether a task may send no further request to a model.
func (w *attempts) mustStopSpending(t tasks.Task) bool {
	return w.budgetSpent() || w.tokensSpent(t)
}

// budgetSpent reports whether the run has reached its budget.
func (w *attempts) budgetSpent() bool {
	// A sum of prices may fall short of the budget by a rounding error.
	const rounding = 1e-9
	budget := w.plan.File.Budget
	spent := w.plan.Record.Spent()
	outOfTokens := budget.Tokens > 0 && spent.Tokens() >= budget.Tokens
	outOfMoney := budget.Cost > 0 && spent.Cost >= budget.Cost-rounding
	return outOfTokens || outOfMoney
}

// tokensSpent reports whether a task has reached limits.tokens, over all its attempts in this run.
func (w *attempts) tokensSpent(t tasks.Task) bool {
	if t.Limits.Tokens == 0 {
		return false
	}
	spent, _ := w.plan.Record.Totals(t.ID)
	return spent.Tokens() >= t.Limits.Tokens
}

// refuseRetry returns the refusal for a task that has no tokens left for another attempt.
func refuseRetry(t tasks.Task, earlier *schedule.Earlier) *rules.Refusal {
	detail := describeTokenLimit(t, "it could be tried again")
	if earlier != nil {
		detail += "\n" + earlier.Refusal.Detail
	}
	return &rules.Refusal{Reason: event.ReasonBudget, Detail: detail}
}

// nameTokenLimit rewords a worker's refusal if it was the task's own limit, and not the run's
// budget, that stopped the attempt.
func (w *attempts) nameTokenLimit(t tasks.Task, refusal *rules.Refusal) *rules.Refusal {
	if refusal.Reason != event.ReasonBudget || !w.tokensSpent(t) {
		return refusal
	}
	named := *refusal
	named.Detail = describeTokenLimit(t, "it was finished")
	return &named
}

func describeTokenLimit(t tasks.Task, before string) string {
	limit := t.Limits.Tokens
	return fmt.Sprintf("The task reached limits.tokens (%d) before %s. Split the task, or give it limits: {tokens: %d}.",
		limit, before, 2*limit)
}
