package supervisor

import (
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// The limit on memory is kept by looking, since the kernel's own means do not fit. A cgroup takes
// root or a delegation that containers and CI runners lack. RLIMIT_AS and RLIMIT_DATA bind each
// process alone, and count address space that runtimes and sanitizers reserve but never use.

const (
	shortestPause = 20 * time.Millisecond
	longestPause  = 250 * time.Millisecond
	// fastestGrowth is about how many bytes a process can fill in a millisecond.
	fastestGrowth = 4 << 20
)

// memoryWatch is the state of the limit on all of a sandbox's processes together.
type memoryWatch struct {
	started sync.Once
	limit   atomic.Int64 // In bytes. Zero means none.
	kills   atomic.Int64 // How often the limit has been enforced.
}

// process is one entry of the machine's list of processes.
type process struct {
	pid, parent int
	resident    int64 // In bytes, with all the pages that it shares.
}

// family is a child of the supervisor, followed by all its descendants.
type family []process

// limitMemory sets the limit for the whole sandbox. A sandbox with no limit is never looked at.
func (s *supervisor) limitMemory(limit int64) {
	s.memory.limit.Store(limit)
	if limit > 0 {
		s.memory.started.Do(func() { go s.watchMemory() })
	}
}

// watchMemory keeps the limit for as long as the supervisor lives. The nearer the
// sandbox is to its limit, the more often it looks.
func (s *supervisor) watchMemory() {
	wasOver := false
	for {
		pause := longestPause
		if limit := s.memory.limit.Load(); limit > 0 {
			used, largest := measure(limit)
			// One look is not atomic, and may count a page twice while a process forks or exits.
			if used > limit && wasOver {
				s.killFamily(largest)
			}
			wasOver = used > limit && !wasOver
			untilFull := time.Duration((limit-used)/fastestGrowth) * time.Millisecond
			pause = min(max(untilFull, shortestPause), longestPause)
		}
		time.Sleep(pause)
	}
}

// measure returns how much memory the sandbox uses, and the family that uses the most.
// An exact count is slow, so it is made only if a quick one, which errs high, is over the limit.
func measure(limit int64) (used int64, largest family) {
	all := families(listProcesses(), syscall.Getpid())
	used, largest = total(all, func(p process) int64 { return p.resident })
	if used > limit {
		return total(all, ownMemory)
	}
	return used, largest
}

func total(all []family, size func(process) int64) (sum int64, largest family) {
	var most int64
	for _, f := range all {
		var used int64
		for _, p := range f {
			used += size(p)
		}
		sum += used
		if used > most {
			most = used
			largest = f
		}
	}
	return sum, largest
}

// families groups the descendants of root by the child of root that they descend from.
func families(processes []process, root int) []family {
	children := map[int][]process{}
	for _, p := range processes {
		children[p.parent] = append(children[p.parent], p)
	}
	var all []family
	for _, child := range children[root] {
		f := family{child}
		for i := 0; i < len(f); i++ {
			f = append(f, children[f[i].pid]...)
		}
		all = append(all, f)
	}
	return all
}

// killFamily kills a family and its process group. The head goes first, so that a
// shell cannot go on to its next command and report success.
func (s *supervisor) killFamily(f family) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.memory.kills.Add(1)
	// An orphan is still in the group of the command that started it.
	if group, err := syscall.Getpgid(f[0].pid); err == nil && group > 1 && group != syscall.Getpgrp() {
		_ = syscall.Kill(-group, syscall.SIGKILL)
	}
	for _, p := range f {
		_ = syscall.Kill(p.pid, syscall.SIGKILL) // It may have ended already.
	}
}
