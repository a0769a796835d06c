package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/answer"
	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/removals"
)

// ledger keeps what is told of each task: to the user in its result, and to other agents in
// their prompts. No decision depends on it.
type ledger struct {
	plan    *prepare.Plan
	entries map[string]*entry
	atWork  []*prepare.Task // The tasks that have started and not ended, oldest first.
	landed  []agent.Note    // The subjects of the changes that this run has pushed, in order.
}

// entry is the account of one task.
type entry struct {
	result    event.Result
	summary   string        // What its latest finished change says of itself.
	notes     message.Notes // How that change was proven.
	landed    landedCommit  // The commit by which this run pushed it.
	patch     string        // The file with its latest work that has not landed.
	spare     string        // The file with an earlier change that got as far as the queue.
	keepSaved bool
}

// landedCommit is what the log and the summary say of a commit that has been pushed.
type landedCommit struct {
	patch    string
	removals string
}

func newLedger(plan *prepare.Plan) *ledger {
	l := &ledger{plan: plan, entries: map[string]*entry{}}
	for _, t := range plan.Tasks {
		l.entries[t.Spec.ID] = &entry{}
	}
	return l
}

// maxNotes bounds each list of other tasks in a prompt.
const maxNotes = 30

// brief gathers what a task's agent should know of the rest of the run.
func (l *ledger) brief(t *prepare.Task, order schedule.StartAttempt) agent.Brief {
	b := agent.Brief{
		Task:    t.Spec,
		Check:   l.plan.File.Check,
		Protect: l.plan.File.Protect,
		Landed:  slices.Clone(l.landed[max(0, len(l.landed)-maxNotes):]),
	}
	b.Task.Goal = goalOf(t)
	if order.Agent != "" {
		b.Task.Agent = []string{order.Agent}
	}
	for _, id := range t.Spec.Needs {
		b.Needs = append(b.Needs, agent.Note{Task: id, Text: cmp.Or(l.entries[id].summary, l.plan.Task(id).Spec.Goal)})
	}

	isBase := map[string]bool{}
	for _, change := range order.OnTop {
		isBase[change.Task] = true
	}
	for _, other := range slices.Backward(l.atWork) {
		if len(b.Held) == maxNotes {
			break
		}
		if other != t && len(other.Spec.Owns) > 0 && !isBase[other.Spec.ID] {
			b.Held = append(b.Held, agent.Note{Task: other.Spec.ID, Text: strings.Join(other.Spec.Owns, ", ")})
		}
	}
	return b
}

func (l *ledger) started(id string) {
	if t := l.plan.Task(id); !slices.Contains(l.atWork, t) {
		l.atWork = append(l.atWork, t)
	}
}

// submitted takes in a finished change, and returns the message of the commit by which it is to
// land. The trailers of that message are the coordinator's word, not a worker's.
func (l *ledger) submitted(t *prepare.Task, commit gitops.Hash) string {
	// If the commit cannot be read, stacking it will meet the same error.
	made, _ := l.plan.Spaces.Store.Read(commit)
	e := l.entries[t.Spec.ID]
	e.summary = l.plan.Keys.Text(withoutWords(message.Summary(made.Message)))
	e.notes = message.NotesOf(made.Message)

	landing := message.Landing{Task: t.Spec, Summary: e.summary, Trailers: l.plan.File.Trailers, Agent: e.notes.Agent}
	if t.Approval != nil {
		landing.Waived = t.Approval.Waived
		landing.Undoes = t.Approval.Undoes
	}
	return l.plan.Keys.Text(landing.String())
}

// describeLanded describes commits for the record. It runs in a job.
func describeLanded(ctx context.Context, store *gitops.Store, commits []gitops.Hash) []landedCommit {
	// Without its patch, a commit is only missing from the log.
	patches, _ := store.Patches(ctx, commits...)
	described := make([]landedCommit, len(commits))
	for i, commit := range commits {
		described[i].removals = removals.Describe(store, commit)
		if i < len(patches) {
			described[i].patch = patches[i]
		}
	}
	return described
}

func (l *ledger) pushed(t *prepare.Task, commit landedCommit) {
	e := l.entries[t.Spec.ID]
	e.landed = commit
	subject, _, _ := strings.Cut(e.summary, "\n")
	l.landed = append(l.landed, agent.Note{Task: t.Spec.ID, Text: subject})
}

// end writes the result of a task.
func (l *ledger) end(ctx context.Context, a schedule.EndTask) {
	t := l.plan.Task(a.Task)
	e := l.entries[a.Task]
	l.atWork = slices.DeleteFunc(l.atWork, func(other *prepare.Task) bool { return other == t })
	usage, starts := l.plan.Record.Totals(a.Task)
	result := event.Result{
		ID:       a.Task,
		Status:   l.plan.Destination.Status(t.Mark, t.Again, a.Status),
		Commit:   string(a.Commit),
		Attempts: a.Attempts,
		Starts:   starts,
		Usage:    usage,
	}
	if a.Refusal != nil {
		result.Reason = a.Refusal.Reason
		result.Detail = l.plan.Keys.Text(explain(t, a))
	}

	switch {
	case a.Status == event.Landed:
		l.describeSuccess(e, &result)
	case a.Status.OK():
		landing, _ := t.Landing()
		e.summary = message.Summary(landing.Commit.Message)
	case a.Unlanded != nil:
		l.keepWork(ctx, t, a, &result)
	}
	if a.Status.OK() {
		l.dropPatches(a.Task)
	}
	result.Patch = e.patch
	l.nameSetAside(&result)
	e.result = result
	e.keepSaved = a.KeepSaved
	l.plan.Record.Emit(event.Event{Kind: event.TaskEnded, Task: a.Task, Attempt: a.Attempts, Result: &result})
}

// nameSetAside says where the files are that could not be committed, however the task went on.
func (l *ledger) nameSetAside(result *event.Result) {
	for _, folder := range l.plan.Record.SetAside(result.ID) {
		result.SetAside = folder
		if !strings.Contains(result.Detail, folder+".") {
			note := "The files of an attempt that could not be saved are in " + folder + "."
			result.Detail = strings.TrimSpace(result.Detail + "\n" + note)
		}
	}
}

func (l *ledger) describeSuccess(e *entry, result *event.Result) {
	result.Proven = e.notes.Proven
	result.Proof = e.notes.Proof
	result.Detail = l.plan.Keys.Text(e.landed.removals)
	if e.landed.patch != "" {
		l.plan.Record.Emit(event.Event{
			Kind:    event.Diffed,
			Task:    result.ID,
			Attempt: result.Attempts,
			Text:    e.landed.patch,
		})
		e.landed.patch = ""
	}
}

// keepWork saves the work of a task that has not succeeded. A change that was judged, and not
// merely cut short, is also kept for approval.
func (l *ledger) keepWork(ctx context.Context, t *prepare.Task, a schedule.EndTask, result *event.Result) {
	work := *a.Unlanded
	written := l.keepPatch(ctx, schedule.KeepPatch{Task: a.Task, Attempt: a.Attempts, Commit: work.Change.Commit})
	if spare := l.entries[a.Task].spare; spare != "" {
		result.Detail += "\nThe finished change of an earlier attempt is in " + spare
	}
	if l.entries[a.Task].patch == "" {
		result.Detail += fmt.Sprintf("\nNo patch could be written. The work is commit %s in swarm's store.",
			work.Change.Commit)
	}
	// Nobody is to approve a change that cannot be shown.
	if !written || a.Status == event.Skipped || a.CutShort || t.IsUndo() {
		return
	}

	if work.Refusal == nil && t.Approval != nil {
		work.Refusal = t.Approval.Refusal
	}
	if err := answer.Keep(l.plan, t, work); err != nil {
		l.warn(a.Task, "the change cannot be approved later: "+err.Error())
		return
	}
	if work.Refusal == nil {
		result.Approvable = a.Status == event.Cancelled
	} else {
		result.Approvable = work.Refusal.Waivable()
	}
}

// keepPatch writes a task's work to a file beside the run's log. It reports whether it has a diff to show.
func (l *ledger) keepPatch(ctx context.Context, a schedule.KeepPatch) bool {
	warn := func(err error) {
		l.warn(a.Task, fmt.Sprintf("no patch could be written (%v); the work is commit %s in swarm's store",
			err, a.Commit))
	}
	patches, err := l.plan.Spaces.Store.Patches(context.WithoutCancel(ctx), gitops.Hash(a.Commit))
	if err != nil {
		warn(err)
		return false
	}
	patch := l.plan.Keys.Patch(patches[0])
	l.plan.Record.Emit(event.Event{Kind: event.Diffed, Task: a.Task, Attempt: a.Attempt, Text: patch})

	e := l.entries[a.Task]
	log := l.plan.Record.Log()
	if name, err := log.Keep(a.Task, []byte(patch)); err != nil {
		warn(err)
	} else {
		e.patch = name
	}
	if a.Finished {
		// If this fails, so has the patch above, and the user has been told.
		e.spare, _ = log.Keep(spareName(a.Task), []byte(patch))
	}
	return patch != ""
}

// spareName returns the name of a task's second patch. It can be no task's id, since those have no space.
func spareName(task string) string {
	return task + " earlier"
}

// dropPatches removes the patches of a task that has succeeded after all.
func (l *ledger) dropPatches(task string) {
	e := l.entries[task]
	if e.patch == "" {
		return
	}
	log := l.plan.Record.Log()
	if errors.Join(log.Drop(task), log.Drop(spareName(task))) == nil {
		e.patch = ""
		e.spare = ""
	}
}

func (l *ledger) warn(task, text string) {
	l.plan.Record.Emit(event.Event{Kind: event.Warning, Task: task, Text: text})
}

// releaseSaved forgets the saved changes that no later run should pick up.
func (l *ledger) releaseSaved(ctx context.Context) {
	unwanted := map[*branch.Branch][]string{}
	for _, t := range l.plan.Tasks {
		e := l.entries[t.Spec.ID]
		if !e.keepSaved {
			unwanted[t.Branch] = append(unwanted[t.Branch], t.SavedName)
		}
		if e.result.Status.OK() {
			unwanted[t.Branch] = append(unwanted[t.Branch], answer.RefusedName(t))
		}
	}
	for b, names := range unwanted {
		saved, err := b.Git.Held(ctx)
		names = slices.DeleteFunc(names, func(name string) bool { return saved[name] == "" })
		if err := errors.Join(err, b.Git.Release(ctx, names...)); err != nil {
			l.plan.Record.Warn(err.Error())
		}
	}
}

func (l *ledger) outcome() Outcome {
	var o Outcome
	for i, t := range l.plan.Tasks {
		e := l.entries[t.Spec.ID]
		o.Results = append(o.Results, e.result)
		if i == 0 {
			o.Subject = cmp.Or(e.summary, t.Spec.Goal)
		}
	}
	return o
}
