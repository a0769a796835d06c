// Package core connects the scheduler with one queue for each branch. Like them it is
// pure, so the loop of a real run and the simulator share the same wiring.
package core

import (
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
)

// Config is the fixed plan of a run.
type Config struct {
	Schedule schedule.Config
	Checks   int // How many checks may run at once on one branch.
	Cores    int // How many processor cores the machine has.
}

// World carries out the actions of the machines. It sees all of them, in order, even those
// that the core also passes from one machine to the other. It must not call the core back
// from these methods; a result comes later, as an event.
type World interface {
	ForScheduler(schedule.Action)
	ForQueue(branch string, action queue.Action)
}

// Core holds the state of a run.
type Core struct {
	world     World
	scheduler *schedule.Scheduler
	queues    map[string]*queue.Queue
	branches  []string
	inbox     []message // The events that have not been delivered yet.
}

// message is an event for the scheduler, or for the queue of a branch.
type message struct {
	forScheduler schedule.Event
	branch       string
	forQueue     queue.Event
}

// New returns a core that does nothing until its scheduler is told [schedule.Started].
func New(config Config, world World) *Core {
	c := &Core{world: world, scheduler: schedule.New(config.Schedule), queues: map[string]*queue.Queue{}}
	for _, b := range config.Schedule.Branches {
		var presences []queue.Presence
		for _, t := range config.Schedule.Tasks {
			if t.Branch == b.Name && t.Presence.State != queue.NeverLanded {
				presences = append(presences, t.Presence)
			}
		}
		c.branches = append(c.branches, b.Name)
		c.queues[b.Name] = queue.New(queue.Config{
			Tip:       b.Tip,
			FetchedAt: b.FetchedAt,
			Presences: presences,
			Checks:    config.Checks,
			Cores:     config.Cores,
			AllowRed:  config.Schedule.AllowRed,
		})
	}
	return c
}

// Done reports whether the run has nothing left to do.
func (c *Core) Done() bool {
	return c.scheduler.Done()
}

// TellScheduler delivers an event to the scheduler, and all that follows from it.
func (c *Core) TellScheduler(now time.Time, e schedule.Event) {
	c.toScheduler(e)
	c.deliver(now)
}

// TellQueue delivers an event to the queue of a branch, and all that follows from it.
func (c *Core) TellQueue(now time.Time, branch string, e queue.Event) {
	c.toQueue(branch, e)
	c.deliver(now)
}

// Fetched tells both machines where a branch is, before either acts on what the other does.
func (c *Core) Fetched(now time.Time, branch string, e queue.Fetched) {
	c.toScheduler(schedule.Fetched{Branch: branch, Fetched: e})
	c.toQueue(branch, e)
	c.deliver(now)
}

// Stop tells every machine to start nothing new.
func (c *Core) Stop(now time.Time) {
	c.toScheduler(schedule.Stopping{})
	for _, branch := range c.branches {
		c.toQueue(branch, queue.Stopping{})
	}
	c.deliver(now)
}

func (c *Core) toScheduler(e schedule.Event) {
	c.inbox = append(c.inbox, message{forScheduler: e})
}

func (c *Core) toQueue(branch string, e queue.Event) {
	c.inbox = append(c.inbox, message{branch: branch, forQueue: e})
}

func (c *Core) deliver(now time.Time) {
	for len(c.inbox) > 0 {
		m := c.inbox[0]
		c.inbox = c.inbox[1:]
		if m.forScheduler != nil {
			for _, action := range c.scheduler.Step(now, m.forScheduler) {
				c.world.ForScheduler(action)
				c.passToQueue(action)
			}
			continue
		}
		for _, action := range c.queues[m.branch].Step(now, m.forQueue) {
			c.world.ForQueue(m.branch, action)
			c.passToScheduler(m.branch, action)
		}
	}
}

func (c *Core) passToQueue(action schedule.Action) {
	switch a := action.(type) {
	case schedule.Submit:
		c.toQueue(a.Branch, queue.Submitted{Change: a.Change})
	case schedule.TellIdle:
		c.toQueue(a.Branch, queue.WorkersIdle{Idle: a.Idle})
	case schedule.DoubtTip:
		c.toQueue(a.Branch, queue.TipDoubted{Commit: a.Commit})
	}
}

func (c *Core) passToScheduler(branch string, action queue.Action) {
	switch a := action.(type) {
	case queue.Landed:
		c.toScheduler(schedule.Landed{Branch: branch, Landed: a})
	case queue.Decided:
		c.toScheduler(schedule.Decided(a))
	case queue.TipChecked:
		c.toScheduler(schedule.TipChecked{Branch: branch, TipChecked: a})
	}
}
