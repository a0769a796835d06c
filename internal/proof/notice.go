package proof

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof/breaks"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/internal/rules"
)

// breakBudget returns how many breaks that build may run, and how many may be tried in
// all. Tests that assert something get more, since a large change has many lines that
// they were never meant to cover. Most changes are proven by the first or second break.
func (t *trial) breakBudget() (runs, tries int) {
	if t.files.assert() || t.red.tests.Total().Failed > 0 {
		return 12, 20
	}
	return 6, 10
}

// effect is what a break did to the tests.
type effect int

const (
	void      effect = iota // it did not build or did not end, and counts for nothing
	unnoticed               // they passed
	elsewhere               // one failed that the change did not bring
	crash                   // one of the change's stopped with an error, as it would with no assertion
	noticed                 // one of the change's objected
)

var effects = [...]string{
	void: "counts for nothing, since it did not build or did not end", unnoticed: "was not noticed",
	elsewhere: "failed only in older tests", crash: "only made a test crash or hang", noticed: "was noticed",
}

// breakCode breaks the new code in one place after another, until a test notices.
func (t *trial) breakCode(ctx context.Context) (Verdict, error) {
	maxBreaks, maxTries := t.breakBudget()
	var all []breaks.Break
	if t.files.bringsTests() {
		all = breaks.Find(slices.DeleteFunc(slices.Clone(t.files.code), func(d gitops.FileDiff) bool { return d.Opaque || d.Deleted }), t.files.addedTests(), maxTries)
	}
	if len(all) == 0 {
		onlyBuilt := len(t.files.code) > 0 && t.green.tests.Basis() == "name" && t.red.tests.Total().Failed == 0
		if onlyBuilt && t.files.bringsTests() && !t.files.assert() {
			return Verdict{Note: "Its tests assert nothing, and its code has no line that could be broken."}, nil
		}
		if t.files.bringsTests() && t.red.tests.Total().Failed > 0 {
			return t.proven("and one of its assertions noticed the old code"), nil
		}
		return t.proven(event.NoBreak), nil
	}
	own := t.ownTests()
	seen := map[effect][]breaks.Break{}
	for i := 0; i < len(all) && i-len(seen[void]) < maxBreaks; i++ {
		b := all[i]
		commit, err := t.prover.Spaces.Store.Rewrite(t.claim.Change.Commit, b.Path, b.Text())
		if err != nil {
			return Verdict{}, err
		}
		o, err := t.run(ctx, event.Break, commit, t.hangLimit())
		if err != nil {
			return Verdict{}, err
		}
		e := effectOf(o, own)
		if e == noticed && t.files.guarded(o.Output) {
			e = crash
		}
		if e == noticed {
			earned, err := t.earnedCredit(ctx, commit, o, own)
			if err != nil {
				return Verdict{}, err
			}
			if !earned {
				e = elsewhere
			}
		}
		if o.TimedOut && t.red.TimedOut {
			e = crash // The change fixes a hang, so that is how wrong code shows.
		}
		t.state(event.Break, o, e == noticed, fmt.Sprintf("%s %s\n%s\n", b, effects[e], b.Diff()))
		if e == noticed {
			return t.proven("and noticed " + b.String()), nil
		}
		seen[e] = append(seen[e], b)
	}
	return t.weigh(seen), nil
}

// weigh judges tests that objected to no break.
func (t *trial) weigh(seen map[effect][]breaks.Break) Verdict {
	missed, failed := seen[unnoticed], slices.Concat(seen[crash], seen[elsewhere])
	switch {
	case len(missed) > 0 && len(failed) == 0:
		return Verdict{Refusal: &rules.Refusal{
			Reason: event.ReasonWeakTest,
			Detail: fmt.Sprintf("The test (%s) does not notice wrong code: it still passes on %s.", t.command, missed[0]),
			Output: fmt.Sprintf("%s\nBreaks that ran: %d. None made a test fail. Assert on what the new code gives, so that such a mistake would.", missed[0].Diff(), len(missed)),
		}}
	case len(missed) > 0:
		return Verdict{Note: fmt.Sprintf("Its tests still pass on %s, and no break failed one of their assertions.", missed[0])}
	// For a change that mends a crash, a crash is how wrong code shows.
	case t.red.tests.Total().Failed > 0, len(seen[crash]) > 0 && t.files.assert():
		return t.proven("and no break that ran got past it")
	case len(failed) > 0:
		return Verdict{Note: fmt.Sprintf("No break failed an assertion of its tests: %s only made one crash, or failed an older test.", failed[0])}
	}
	return Verdict{Note: "No break of its code would build, and no assertion failed on the old code, so its tests may check nothing."}
}

func (t *trial) proven(how string) Verdict {
	return Verdict{Proven: true, Note: fmt.Sprintf("The test failed without the change, passed with it, %s. Results were read by %s.", how, t.green.tests.Basis())}
}

// ownTests returns the tests that the change brought or changed, so that they get
// no credit for what older ones notice. It is nil if the runner's results do not
// show why the command was red, and only its exit status can be gone by.
func (t *trial) ownTests() map[results.Test]bool {
	own, fresh := map[results.Test]bool{}, map[results.Test]bool{}
	anyWritten := false
	for test, now := range t.green.tests {
		before := t.red.tests[test]
		if now.Passed > before.Passed {
			fresh[test] = true
		}
		if t.wrote(test) {
			own[test], anyWritten = true, true
		} else if before.Failed+before.Crashed > 0 {
			own[test] = true
		}
	}
	stopped := t.stoppedIn()
	if len(fresh) == 0 && len(stopped) == 0 {
		return nil
	}
	// Old tests, too, are missing from a run that did not build. New names tell them apart.
	for test := range fresh {
		notReached := len(stopped) > 0 && !slices.Contains(stopped, test.Interrupted())
		own[test] = own[test] || (!anyWritten && !notReached) || test.Name == ""
	}
	t.ownInterruptions(own)
	return own
}

var (
	unbuilt = regexp.MustCompile(`(?i)syntax ?error|IndentationError|parse error|compilation (error|failed)|could not compile|\[(build|setup) failed\]|` +
		`:\d+:(\d+:)? (fatal )?error\b|error(\[E\d+\]| TS\d+| CS\d+)|undefined reference|\.go:\d+:\d+: `)
	gaveWay = regexp.MustCompile(`(?m)^\s*(Type|Name|Attribute|Key|Index|Value|UnboundLocal|ZeroDivision|Recursion|Reference|Range)Error\b|^panic: |Segmentation fault`)
)

func effectOf(o outcome, own map[results.Test]bool) effect {
	switch {
	case o.OK():
		return unnoticed
	case o.TimedOut, o.OverMemory, o.setup != nil:
		return void
	case own == nil && unbuilt.MatchString(o.Output):
		return void
	case own == nil && gaveWay.MatchString(o.Output):
		return crash
	case own == nil:
		return noticed
	}
	e := void
	for test, tally := range o.tests {
		switch {
		case tally.Failed > 0 && own[test] && (test.Name != "" || !gaveWay.MatchString(o.Output)): // a count does not tell how
			return noticed
		case tally.Failed+tally.Crashed > 0 && own[test]:
			e = crash
		case tally.Failed+tally.Crashed > 0:
			e = max(e, elsewhere)
		}
	}
	return e
}
