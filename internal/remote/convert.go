package remote

import (
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
	"example.com/swarm/worker"
)

// Each pair of functions below copies a type to and from its form in wire.go.
// TestEveryFieldOfAJobTravels and its neighbours fail for a field that is left out.

func orderToWire(o order) wireOrder {
	return wireOrder{
		Format: o.Format,
		Repo:   o.Repo,
		Target: o.Target,
		Branch: o.Branch,
		Job:    jobToWire(o.Job),
		Tip:    o.Tip,
		Base:   o.Base,
	}
}

func orderFromWire(w wireOrder) order {
	return order{
		Format: w.Format,
		Repo:   w.Repo,
		Target: w.Target,
		Branch: w.Branch,
		Job:    jobFromWire(w.Job),
		Tip:    w.Tip,
		Base:   w.Base,
	}
}

func jobToWire(j worker.Job) wireJob {
	return wireJob{
		Attempt: j.Attempt,
		Base:    j.Base,
		Since:   j.Since,
		Ahead:   j.Ahead,
		Checked: convertOptional(j.Checked, checkedToWire),
		Relief:  j.Relief,
		File:    j.File,
		Brief:   briefToWire(j.Brief),
		Scope:   scopeToWire(j.Scope),
	}
}

func jobFromWire(w wireJob) worker.Job {
	return worker.Job{
		Attempt: w.Attempt,
		Base:    w.Base,
		Since:   w.Since,
		Ahead:   w.Ahead,
		Checked: convertOptional(w.Checked, checkedFromWire),
		Relief:  w.Relief,
		File:    w.File,
		Brief:   briefFromWire(w.Brief),
		Scope:   scopeFromWire(w.Scope),
	}
}

func checkedToWire(c proof.Checked) wireChecked {
	return wireChecked{
		Commit:   c.Commit,
		Failure:  convertOptional(c.Failure, refusalToWire),
		Modified: c.Modified,
		Created:  c.Created,
		Passed:   c.Passed,
		Skipped:  c.Skipped,
		NoTests:  c.NoTests,
		Took:     c.Took,
		CPU:      c.CPU,
	}
}

func checkedFromWire(w wireChecked) proof.Checked {
	return proof.Checked{
		Commit:   w.Commit,
		Failure:  convertOptional(w.Failure, refusalFromWire),
		Modified: w.Modified,
		Created:  w.Created,
		Passed:   w.Passed,
		Skipped:  w.Skipped,
		NoTests:  w.NoTests,
		Took:     w.Took,
		CPU:      w.CPU,
	}
}

func briefToWire(b agent.Brief) wireBrief {
	return wireBrief{
		Task:    b.Task,
		Check:   b.Check,
		Protect: b.Protect,
		Guide:   b.Guide,
		Needs:   convertAll(b.Needs, noteToWire),
		Landed:  convertAll(b.Landed, noteToWire),
		Held:    convertAll(b.Held, noteToWire),
		Earlier: convertOptional(b.Earlier, earlierToWire),
	}
}

func briefFromWire(w wireBrief) agent.Brief {
	return agent.Brief{
		Task:    w.Task,
		Check:   w.Check,
		Protect: w.Protect,
		Guide:   w.Guide,
		Needs:   convertAll(w.Needs, noteFromWire),
		Landed:  convertAll(w.Landed, noteFromWire),
		Held:    convertAll(w.Held, noteFromWire),
		Earlier: convertOptional(w.Earlier, earlierFromWire),
	}
}

func noteToWire(n agent.Note) wireNote {
	return wireNote{Task: n.Task, Text: n.Text}
}

func noteFromWire(w wireNote) agent.Note {
	return agent.Note{Task: w.Task, Text: w.Text}
}

func earlierToWire(e agent.Earlier) wireEarlier {
	return wireEarlier{Reason: e.Reason, Detail: e.Detail, Output: e.Output, Diff: e.Diff, Carry: e.Carry}
}

func earlierFromWire(w wireEarlier) agent.Earlier {
	return agent.Earlier{Reason: w.Reason, Detail: w.Detail, Output: w.Output, Diff: w.Diff, Carry: w.Carry}
}

func scopeToWire(s rules.Scope) wireScope {
	return wireScope{
		Owns:     s.Owns,
		Extends:  s.Extends,
		Protect:  s.Protect,
		Tests:    s.Tests,
		TaskFile: s.TaskFile,
		Check:    s.Check,
		Lines:    s.Lines,
		Bytes:    s.Bytes,
		Flags:    s.Flags,
		Approved: s.Approved,
		Written:  s.Written,
		Peers:    convertAll(s.Peers, peerToWire),
		Trust:    s.Trust,
		Seen:     s.Seen,
	}
}

func scopeFromWire(w wireScope) rules.Scope {
	return rules.Scope{
		Owns:     w.Owns,
		Extends:  w.Extends,
		Protect:  w.Protect,
		Tests:    w.Tests,
		TaskFile: w.TaskFile,
		Check:    w.Check,
		Lines:    w.Lines,
		Bytes:    w.Bytes,
		Flags:    w.Flags,
		Approved: w.Approved,
		Written:  w.Written,
		Peers:    convertAll(w.Peers, peerFromWire),
		Trust:    w.Trust,
		Seen:     w.Seen,
	}
}

func peerToWire(p rules.Peer) wirePeer {
	return wirePeer{ID: p.ID, Owns: p.Owns, Goal: p.Goal}
}

func peerFromWire(w wirePeer) rules.Peer {
	return rules.Peer{ID: w.ID, Owns: w.Owns, Goal: w.Goal}
}

func entryToWire(e entry) wireEntry {
	return wireEntry{
		Base:     e.Base,
		Stop:     e.Stop,
		Delivery: e.Delivery,
		Worker:   e.Worker,
		Event:    e.Event,
		Ending:   convertOptional(e.Ending, endingToWire),
	}
}

func entryFromWire(w wireEntry) entry {
	return entry{
		Base:     w.Base,
		Stop:     w.Stop,
		Delivery: w.Delivery,
		Worker:   w.Worker,
		Event:    w.Event,
		Ending:   convertOptional(w.Ending, endingFromWire),
	}
}

func endingToWire(e ending) wireEnding {
	return wireEnding{
		Bundle:  e.Bundle,
		Refusal: convertOptional(e.Refusal, refusalToWire),
		Limit:   convertOptional(e.Limit, limitToWire),
		Error:   e.Error,
		Stopped: e.Stopped,
		Deadly:  e.Deadly,
	}
}

func endingFromWire(w wireEnding) ending {
	return ending{
		Bundle:  w.Bundle,
		Refusal: convertOptional(w.Refusal, refusalFromWire),
		Limit:   convertOptional(w.Limit, limitFromWire),
		Error:   w.Error,
		Stopped: w.Stopped,
		Deadly:  w.Deadly,
	}
}

func refusalToWire(r rules.Refusal) wireRefusal {
	return wireRefusal{Reason: r.Reason, Detail: r.Detail, Output: r.Output, Final: r.Final, GaveUp: r.GaveUp}
}

func refusalFromWire(w wireRefusal) rules.Refusal {
	return rules.Refusal{Reason: w.Reason, Detail: w.Detail, Output: w.Output, Final: w.Final, GaveUp: w.GaveUp}
}

func limitToWire(l quota.Limit) wireLimit {
	return wireLimit{Agent: l.Agent, Words: l.Words, After: l.After, Waited: l.Waited}
}

func limitFromWire(w wireLimit) quota.Limit {
	return quota.Limit{Agent: w.Agent, Words: w.Words, After: w.After, Waited: w.Waited}
}

func convertOptional[From, To any](value *From, convert func(From) To) *To {
	if value == nil {
		return nil
	}
	return new(convert(*value))
}

func convertAll[From, To any](values []From, convert func(From) To) []To {
	var converted []To
	for _, value := range values {
		converted = append(converted, convert(value))
	}
	return converted
}
