package agent

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

const (
	maxRepeats = 5                        // failures of one call that end a conversation
	noCall     = "a reply with no action" // stands for the call in a reply that has none
)

// repeats follows each call that has failed, by its name and arguments.
type repeats map[string]streak

type streak struct {
	count int // failures since anything changed
	reply int // the last one; a model cannot learn within a reply, so each counts once
}

// note takes in how a call went, and returns its result, with a warning if the
// model is going round in circles.
func (r repeats) note(call string, reply int, res result) result {
	s, failedBefore := r[call]
	// A command that fails may still have edited a file, but hardly the
	// second time: two that fail by turns must not excuse each other.
	if res.changed && (!res.failed || !failedBefore) {
		for other := range r {
			r[other] = streak{}
		}
	}
	if call != noCall {
		delete(r, noCall)
	}
	if !res.failed {
		delete(r, call)
		return res
	}
	if s.count == 0 || s.reply != reply {
		s = streak{s.count + 1, reply}
	}
	r[call] = s
	if s.count > 1 {
		res.text += fmt.Sprintf("\n\nYou have repeated this same failing step %d times with nothing changed in between. "+
			"Do something different: at %d you will be stopped.", s.count, maxRepeats)
	}
	return res
}

// stuck names the tool of a call that has failed too often, if there is one.
func (r repeats) stuck() string {
	for _, call := range slices.Sorted(maps.Keys(r)) {
		if r[call].count >= maxRepeats {
			name, _, _ := strings.Cut(call, " {")
			return name
		}
	}
	return ""
}
