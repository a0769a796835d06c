package worker

import "time"

// clock enforces limits.time. It counts only the time that the agent itself takes.
type clock struct {
	timer    *time.Timer
	deadline time.Time
}

// startClock returns a clock that calls expire once the limit has passed.
func startClock(limit time.Duration, expire func()) *clock {
	return &clock{timer: time.AfterFunc(limit, expire), deadline: time.Now().Add(limit)}
}

// extend gives back time that the agent has lost, such as in waiting for its provider.
func (c *clock) extend(lost time.Duration) {
	c.deadline = c.deadline.Add(lost)
	c.timer.Reset(time.Until(c.deadline))
}

// pause stops the clock until resume is called.
func (c *clock) pause() (resume func()) {
	c.stop()
	began := time.Now()
	return func() { c.extend(time.Since(began)) }
}

func (c *clock) stop() { c.timer.Stop() }
