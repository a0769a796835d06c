package terminal

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"
	"mvdan.cc/sh/v3/syntax"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/words"
)

// Summary closes a run: why tasks did not succeed and what to run next, what
// did, then the totals. It leaves r.Error to the caller.
func Summary(w io.Writer, r *event.Report) {
	const few = 10 // tasks of one kind that are still worth a line each
	if len(r.Tasks) == 0 {
		return
	}
	var good, failed, others []event.Result
	for _, t := range r.Tasks {
		switch {
		case t.Status.OK() && t.Status != event.Declined:
			good = append(good, t)
		case needsPerson(t):
			failed = append(failed, t)
		default:
			others = append(others, t)
		}
	}
	lines := []string{""}
	for _, t := range failed {
		lines = append(lines, trouble(t, "")...)
	}
	for _, t := range others[:min(len(others), few)] {
		lines = append(lines, words.Join(": ", outcome(t), words.Line(t.Detail, 200)))
	}
	if len(others) > few {
		lines = append(lines, fmt.Sprintf("  and %d more: %s", len(others)-few, cyan("swarm status")))
	}
	for _, t := range good {
		// The detail of a landed task names the files that it removed, so it is shown however many tasks there are.
		hasRemoved := t.Detail != "" && (t.Status == event.Landed || t.Status == event.Proposed || t.SetAside != "")
		if len(good) <= few || hasRemoved {
			lines = append(lines, words.Join(": ", outcome(t), unproven(t)))
		}
		if hasRemoved {
			lines = append(lines, words.Indent("    ", excerpt(t.Detail)))
		}
	}
	if len(good) > few && slices.ContainsFunc(good, func(t event.Result) bool { return unproven(t) != "" }) {
		lines = append(lines, "Not all are proven; "+cyan("swarm status")+" says why.")
	}
	if len(lines) > 1 {
		lines = append(lines, "")
	}
	write(w, append(lines, totals(r)...)...)
}

// trouble says why a task needs a person, and what they can run. Flags pick the run.
func trouble(t event.Result, flags string) []string {
	lines := []string{outcome(t)}
	if t.Detail != "" {
		lines = append(lines, words.Indent("    ", excerpt(t.Detail)))
	}
	if t.Approvable {
		lines = append(lines, "    "+cyan("swarm approve "+flags+argument(t.ID)))
	}
	if t.Status == event.Failed && !strings.HasPrefix(t.ID, event.UndoPrefix) {
		lines = append(lines, "    "+cyan("swarm retry "+flags+argument(t.ID)+` "what to change"`))
	}
	lines = append(lines, "    "+cyan("swarm show "+flags+argument(t.ID)))
	if t.Patch != "" {
		lines = append(lines, "    "+cyan("git apply "+argument(t.Patch)))
	}
	return lines
}

func needsPerson(t event.Result) bool {
	return t.Status == event.Failed || t.Patch != "" || t.SetAside != ""
}

func totals(r *event.Report) []string {
	lines := []string{words.Join(" · ", bold(words.Tally(r)), words.Proofs(r), words.Totals(r))}
	if r.PullRequest != "" {
		lines = append(lines, "Pull request: "+words.Line(r.PullRequest, 500))
	}
	return lines
}

// outcome gives "✓ slugify landed 1a2b3c4d, proven".
func outcome(t event.Result) string {
	sign, paint := look(t.Status)
	return words.Join(" ", paint(sign), bold(name(t.ID)), paint(words.Status(t)), proof(t))
}

func proof(t event.Result) string { return words.Join(", ", words.Commit(t.Commit), words.Proof(t)) }

// unproven says why a change that landed is not proven.
func unproven(t event.Result) string {
	if t.Proven {
		return ""
	}
	return words.Line(t.Proof, 300)
}

func name(id string) string { return words.Line(id, 200) }

// excerpt is the start of a text that may be long, and its end, where advice stands.
func excerpt(text string) string {
	const head, tail = 8, 4
	lines := strings.Split(words.Text(text), "\n")
	if len(lines) > head+tail+1 {
		lines = slices.Concat(lines[:head], []string{"…"}, lines[len(lines)-tail:])
	}
	for i, line := range lines {
		lines[i] = ansi.Truncate(line, 4000, "…")
	}
	return strings.Join(lines, "\n")
}

// argument quotes s so that it can be pasted into a shell, after all flags.
func argument(s string) string {
	quoted, err := syntax.Quote(s, syntax.LangBash)
	if err != nil {
		quoted = s
	}
	if strings.HasPrefix(s, "-") {
		quoted = "-- " + quoted
	}
	// A pair of empty quotes keeps it whole where Defuse would put a backslash.
	return words.Exact(strings.ReplaceAll(quoted, "##[", "##''["))
}
