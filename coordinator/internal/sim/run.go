package sim

import (
	"slices"
	"time"

	"example.com/swarm/coordinator/internal/core"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

const (
	attemptsPerTask = 3
	usageLimitWait  = 10 * time.Minute
	// maxSteps is far more than any run of a random scenario needs.
	maxSteps = 20_000
)

// run is one process. It plays the part that package drive has in a real run.
type run struct {
	*world
	trouble Trouble
	began   time.Time
	core    *core.Core
	lanes   []*lane
	index   map[string]int // The number of each task, by id.

	jobs     int
	timer    *appointment // The scheduler's.
	attempts map[string]*attempt
	queued   map[string]*work // The changes in the queues, by task.
	results  map[string]schedule.EndTask
	// endedOnEmptyBranch are the tasks that ended while no task had landed on their branch.
	endedOnEmptyBranch map[string]bool

	// stopCause is empty while the run goes on.
	stopCause string
	stopped   bool // The core has been told to stop.
	killed    bool

	checks int
	starts int
}

// The reasons for which a run stops early.
const (
	interrupted   = "interrupted"
	redTip        = "red tip"
	busyBranch    = "busy branch"
	pushesRefused = "pushes refused"
	usageLimit    = "usage limit"
	serverAway    = "server away"
)

// playRun plays one run to its end.
func (w *world) playRun(trouble Trouble) *run {
	w.note("run", text("begins"))
	r := &run{
		world:    w,
		trouble:  trouble,
		began:    w.now,
		index:    map[string]int{},
		attempts: map[string]*attempt{},
		queued:   map[string]*work{},
		results:  map[string]schedule.EndTask{},

		endedOnEmptyBranch: map[string]bool{},
	}
	r.core = core.New(r.plan(), r)
	r.scheduleTrouble()
	r.tellScheduler(schedule.Started{})
	r.loop()
	if !r.killed {
		r.finish()
	}

	// What the run or the colleague still meant to do is forgotten, and any break is fixed.
	w.agenda = agenda{}
	w.fixBreaks()
	clear(w.limitedUntil)
	return r
}

func (r *run) loop() {
	for range maxSteps {
		if r.killed {
			return
		}
		if !r.stopped && (r.stopCause != "" || r.core.Done()) {
			r.stop()
		}
		if r.stopped && r.jobs == 0 {
			return
		}
		if !r.step() {
			r.violated("the run stalls: it is not done, and nothing is under way")
			return
		}
	}
	r.violated("the run does not end")
}

func (r *run) stop() {
	r.stopped = true
	r.note("run", text("stops "+r.stopCause))
	r.core.Stop(r.now)
	for _, t := range r.Tasks {
		r.cancelAttempt(t.ID)
	}
}

func (r *run) stopFor(cause string) {
	if r.stopCause == "" {
		r.stopCause = cause
	}
}

func (r *run) finish() {
	cannotPush := slices.Contains([]string{busyBranch, pushesRefused, serverAway}, r.stopCause)
	r.tellScheduler(schedule.Stopped{Status: event.Cancelled, Refusal: &rules.Refusal{}, CannotPush: cannotPush})
	r.judgeResults()
	for id, result := range r.results {
		if !result.KeepSaved {
			delete(r.saved, id)
		}
	}
}

func (r *run) scheduleTrouble() {
	for _, deed := range r.trouble.Colleague {
		r.after(deed.After, func() { r.colleagueDoes(deed.Kind) })
	}
	if r.trouble.KillAfter > 0 {
		r.after(r.trouble.KillAfter, func() {
			r.note("run", text("is killed"))
			r.killed = true
		})
	}
	if r.trouble.InterruptAfter > 0 {
		r.after(r.trouble.InterruptAfter, func() { r.stopFor(interrupted) })
	}
	if r.trouble.BudgetAfter > 0 {
		r.after(r.trouble.BudgetAfter, func() { r.tellScheduler(schedule.BudgetSpent{}) })
	}
}

// job puts on the agenda something that the run must wait for.
func (r *run) job(takes time.Duration, finish func()) *appointment {
	r.jobs++
	return r.after(takes, func() {
		r.jobs--
		finish()
	})
}

// cutShort makes a job end soon, and in another way.
func (r *run) cutShort(job *appointment, finish func()) {
	if job.do != nil {
		job.cancel()
		r.jobs--
		r.job(r.around(r.GitTime), finish)
	}
}

func (r *run) tellScheduler(e schedule.Event) {
	r.note("event", SchedulerEvent{e})
	r.core.TellScheduler(r.now, e)
}

// plan does what package prepare does in a real run.
func (r *run) plan() core.Config {
	config := schedule.Config{Workers: r.Workers, AllowRed: r.AllowRed, MayCancel: r.Checks > 1}
	for _, b := range r.branches {
		r.lanes = append(r.lanes, newLane(r, b))
		config.Branches = append(config.Branches, schedule.Branch{
			Name:      b.name,
			Tip:       queue.Hash(b.tip.hash),
			FetchedAt: r.now,
		})
	}
	for i, t := range r.Tasks {
		r.index[t.ID] = i
		spec := schedule.Task{
			ID:          t.ID,
			Branch:      branchName(t.Branch),
			Rank:        i,
			Turns:       r.turnsOf(i),
			Agents:      t.Agents,
			MaxAttempts: attemptsPerTask,
			Wait:        usageLimitWait,
			Paid:        len(t.Agents) > 0,
			Presence:    r.lanes[t.Branch].presences[i],
			Saved:       r.savedChange(i),
		}
		if !spec.Paid {
			spec.Agents = []string{""}
		}
		for _, need := range t.Needs {
			spec.Needs = append(spec.Needs, r.Tasks[need].ID)
		}
		config.Tasks = append(config.Tasks, spec)
	}
	return core.Config{Schedule: config, Checks: r.Checks, Cores: r.Cores}
}

// turnsOf returns the previous owner of the line that a task owns.
func (r *run) turnsOf(task int) []string {
	t := r.Tasks[task]
	for _, other := range slices.Backward(r.Tasks[:task]) {
		if t.OwnsLine && other.OwnsLine && other.Line == t.Line && other.Branch == t.Branch {
			return []string{other.ID}
		}
	}
	return nil
}

// savedChange returns the change that an earlier run saved for a task, if it can be used.
func (r *run) savedChange(task int) *queue.Change {
	saved := r.saved[r.Tasks[task].ID]
	if saved == nil {
		return nil
	}
	presences := r.lanes[r.Tasks[task].Branch].presences
	change := queue.Change{
		Task:             r.Tasks[task].ID,
		Commit:           queue.Hash(saved.hash),
		Paths:            r.pathsOf(saved),
		Fingerprint:      saved.fingerprint,
		BeforeFirstCheck: true,
	}
	for i, below := range saved.madeOn.tree.works {
		switch {
		case below == nil || (presences[i].MustNotLand() && presences[i].Fingerprint == below.fingerprint):
		case slices.Contains(saved.onTop, below):
			change.Bases = append(change.Bases, queue.Base{Task: r.Tasks[i].ID, Fingerprint: below.fingerprint})
		default:
			// The branch has lost a task that the change was made on.
			delete(r.saved, change.Task)
			return nil
		}
	}
	return &change
}

// ForScheduler carries out an action of the scheduler.
func (r *run) ForScheduler(action schedule.Action) {
	r.note("schedule", SchedulerAction{action})
	switch a := action.(type) {
	case schedule.StartAttempt:
		r.startAttempt(a)
	case schedule.ReuseChange:
		r.job(0, func() {
			r.tellScheduler(schedule.AttemptEnded{Task: a.Task, Outcome: schedule.ChangeReady{Work: a.Work}})
		})
	case schedule.CancelAttempt:
		r.cancelAttempt(a.Task)
	case schedule.CheckAsMade:
		r.checkAsMade(a)
	case schedule.SaveChange:
		r.saved[a.Task] = r.works[string(a.Commit)]
	case schedule.Submit:
		r.queued[a.Change.Task] = r.works[string(a.Change.Commit)]
	case schedule.Fetch:
		r.lane(a.Branch).fetch()
	case schedule.EndTask:
		r.results[a.Task] = a
		presences := r.lanes[r.Tasks[r.index[a.Task]].Branch].presences
		r.endedOnEmptyBranch[a.Task] = !slices.ContainsFunc(presences, queue.Presence.MustNotLand)
	case schedule.SetTimer:
		r.timer.cancel()
		r.timer = r.after(a.At.Sub(r.now), func() { r.tellScheduler(schedule.TimerFired{}) })
	case schedule.StopForUsageLimit:
		r.stopFor(usageLimit)
	case schedule.StopForRefusedPushes:
		r.stopFor(pushesRefused)
	}
}

func (r *run) lane(branch string) *lane {
	return r.lanes[slices.IndexFunc(r.lanes, func(ln *lane) bool { return ln.remote.name == branch })]
}
