// Package drive is the loop of a run. It carries out what the scheduler and the queues decide,
// and tells them what came of it.
//
// All state belongs to the goroutine that calls [Run]. Whatever takes time, such as an attempt,
// a check or a call of the remote, is a job. A job runs on a goroutine of its own, on values that
// nobody changes, and returns a function that the loop then calls with its result.
package drive

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"time"

	"example.com/swarm/coordinator/internal/core"
	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/worker"
)

// Runner makes attempts: a [worker.Worker] here, or workers across a network.
type Runner interface {
	Run(context.Context, worker.Job, worker.Link) (worker.Outcome, error)
}

// Config is what a run is made of.
type Config struct {
	Plan     *prepare.Plan
	Runner   Runner
	AllowRed bool
	// Confirm, if set, is asked about each finished change before it is queued.
	Confirm func(ctx context.Context, diff string) bool
}

// Outcome is how the tasks of a run have ended.
type Outcome struct {
	Results []event.Result // In the order of the plan.
	// Subject describes the first task: by its change if it made one, and otherwise by its goal.
	Subject string
}

// loop is the state of a run, beside that of the core.
type loop struct {
	plan     *prepare.Plan
	core     *core.Core
	prover   *proof.Prover
	attempts *attempts
	ledger   *ledger
	lanes    map[string]*lane // By branch.
	allowRed bool

	ctx    context.Context // It ends when the run is stopped, and its cause says why.
	cancel context.CancelCauseFunc

	jobs     int         // How many jobs are under way.
	finished chan func() // What finished jobs have returned.
	timers   map[timerName]timer

	cancelAttempt map[string]context.CancelFunc // By task.
	budgetSpent   bool
	stopping      bool
}

// timerName says whose a timer is. Setting a timer replaces the one of the same name.
type timerName struct {
	purpose string
	branch  string
}

type timer struct {
	at   time.Time
	fire func()
}

// Run takes every task of a plan to its end. The error is what stopped the run early.
func Run(ctx context.Context, config Config) (Outcome, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)

	plan := config.Plan
	checks := cmp.Or(plan.File.Checks, plan.File.Workers)
	prover := &proof.Prover{Spaces: plan.Spaces, File: plan.File, Bench: proof.NewBench(checks), Emit: plan.Record.Emit}
	l := &loop{
		plan:          plan,
		prover:        prover,
		attempts:      &attempts{plan: plan, runner: config.Runner, bench: prover.Bench, confirm: config.Confirm},
		ledger:        newLedger(plan),
		lanes:         map[string]*lane{},
		allowRed:      config.AllowRed,
		ctx:           ctx,
		cancel:        cancel,
		finished:      make(chan func()),
		timers:        map[timerName]timer{},
		cancelAttempt: map[string]context.CancelFunc{},
	}
	scheduling := schedule.Config{
		Workers:   plan.File.Workers,
		Reviewer:  plan.File.Review,
		AllowRed:  config.AllowRed,
		MayCancel: checks > 1,
	}
	l.describePlan(&scheduling)
	l.core = core.New(core.Config{Schedule: scheduling, Checks: checks, Cores: runtime.GOMAXPROCS(0)}, l)

	l.run()
	err := context.Cause(ctx)
	l.core.TellScheduler(time.Now(), endingFor(err))
	l.ledger.releaseSaved(context.WithoutCancel(ctx))
	return l.ledger.outcome(), err
}

// errStalled would be a bug in the core. The simulator looks for such states.
var errStalled = errors.New("the run has stalled, with tasks left and nothing under way\n" +
	"hint: this is a bug in swarm; finished changes are saved, so run it again")

// run feeds the core until it is done or stopped, and every job has returned.
func (l *loop) run() {
	l.noticeStop()
	l.core.TellScheduler(time.Now(), schedule.Started{})
	for {
		l.noticeStop()
		if l.core.Done() {
			l.stopCore()
		}
		if l.jobs == 0 && l.stopping {
			return
		}
		if l.jobs == 0 && len(l.timers) == 0 {
			l.cancel(errStalled)
			continue
		}
		next := l.wait()
		l.noticeStop()
		l.noticeBudget()
		next()
	}
}

// wait blocks until something happens, and returns the function that acts on it.
func (l *loop) wait() func() {
	var stopped <-chan struct{}
	if !l.stopping {
		stopped = l.ctx.Done()
	}
	var due <-chan time.Time
	name, first := l.firstTimer()
	if first.fire != nil {
		due = time.After(time.Until(first.at))
	}

	select {
	case act := <-l.finished:
		l.jobs--
		return act
	case <-due:
		delete(l.timers, name)
		return first.fire
	case <-stopped:
		return l.stopCore
	}
}

func (l *loop) firstTimer() (name timerName, first timer) {
	for candidate, t := range l.timers {
		if first.fire == nil || t.at.Before(first.at) {
			name = candidate
			first = t
		}
	}
	return name, first
}

// spawn runs a job. The function that the job returns is called by the loop.
func (l *loop) spawn(job func() func()) {
	l.jobs++
	go func() { l.finished <- job() }()
}

// noticeStop tells the core if the run has been stopped. It comes before each result, so that
// a job that was cut short is never taken for one that failed.
func (l *loop) noticeStop() {
	if l.ctx.Err() != nil {
		l.stopCore()
	}
}

// fail stops the run for the error of a job. It must not be called from inside the core.
func (l *loop) fail(err error) {
	l.cancel(err)
	l.stopCore()
}

func (l *loop) stopCore() {
	if l.stopping {
		return
	}
	l.stopping = true
	l.core.Stop(time.Now())
	for _, lane := range l.lanes {
		lane.cancelFetch()
	}
}

func (l *loop) noticeBudget() {
	if !l.budgetSpent && l.attempts.budgetSpent() {
		l.budgetSpent = true
		l.core.TellScheduler(time.Now(), schedule.BudgetSpent{})
	}
}
