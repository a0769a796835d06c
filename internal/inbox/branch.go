package inbox

import (
	"context"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// withoutLanded drops the tasks that have landed without a run on this machine to say so, as
// from a colleague's machine or from CI. The matters are given oldest first.
func withoutLanded(ctx context.Context, matters []*matter) []*matter {
	type place struct{ repository, branch string }
	// What has landed on each branch since the oldest of its matters.
	recent := map[place]map[string]bool{}
	return slices.DeleteFunc(matters, func(m *matter) bool {
		if m.kind != FailedTask {
			return false
		}
		where := place{repository: repositoryOf(&m.run.Run), branch: targetOf(&m.run.Run)}
		if recent[where] == nil {
			recent[where] = map[string]bool{}
			for _, mark := range m.landedSince(ctx) {
				recent[where][mark.ID] = true
			}
		}
		// A task that repeats may have landed after that oldest matter, but before this one.
		return recent[where][m.task.ID] && slices.ContainsFunc(m.landedSince(ctx), m.isMarkedBy)
	})
}

// landedSince returns the tasks that have reached the branch since the matter's run began.
func (m *matter) landedSince(ctx context.Context) []message.Mark {
	run := &m.run.Run
	target := gitops.Target{Checkout: checkoutOf(run), URL: run.Remote(), Branch: targetOf(run)}
	var marks []message.Mark
	for _, commit := range target.LastSeenLog(ctx, gitops.Hash(run.Base), message.TaskTrailer) {
		marks = append(marks, message.Marks(commit.Message)...)
	}
	return marks
}

func (m *matter) isMarkedBy(mark message.Mark) bool {
	return mark.ID == m.task.ID && (m.task.Hash == "" || m.task.Hash == mark.Goal)
}
