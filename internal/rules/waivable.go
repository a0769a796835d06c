package rules

import "example.com/swarm/internal/event"

// Waivable reports whether a person can overrule the refusal by approving the change.
func (r *Refusal) Waivable() bool {
	switch r.Reason {
	case event.ReasonCheck, event.ReasonSetup, event.ReasonPush, event.ReasonSecret:
		return false
	default:
		return !r.Final
	}
}
