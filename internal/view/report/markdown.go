// Package report describes a run in a document: [HTML] is the whole story on
// one page, and [Markdown] the outcome, for a step summary or a pull request.
package report

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/words"
)

// maxMarkdown leaves a caller room within the 65,536 characters of a pull
// request's body.
const maxMarkdown = 40_000

// Markdown lists the tasks of a run with their status, proof and cost, in at
// most 40,000 bytes. Those that did not succeed come first, so that they are
// the last to be left out. No text in r can act as markup, HTML or a mention.
func Markdown(r *event.Report) string {
	var b strings.Builder
	fmt.Fprintf(&b, "### swarm: %s\n\n", words.Tally(r))
	fmt.Fprintf(&b, "%s\n\n", words.Join(" · ", labelled("run", r.Run), labelled("branch", r.Branch), words.Proofs(r), words.Totals(r)))
	if r.PullRequest != "" {
		link := code(r.PullRequest, 300)
		if plainURL.MatchString(r.PullRequest) {
			link = r.PullRequest
		}
		fmt.Fprintf(&b, "Pull request: %s\n\n", link)
	}
	if r.Error != "" {
		fmt.Fprintf(&b, "**Stopped:** %s\n\n", code(r.Error, 600))
	}
	if len(r.Tasks) > 0 {
		b.WriteString("| Task | Status | Proof | Commit | Tokens | Cost | Detail |\n|---|---|---|---|--:|--:|---|\n")
	}
	tasks := slices.Clone(r.Tasks)
	slices.SortStableFunc(tasks, func(a, b event.Result) int { return urgency(a) - urgency(b) })
	for i, t := range tasks {
		row := "| " + strings.Join([]string{
			code(t.ID, 100), words.Status(t), words.Join(": ", words.Proof(t), code(t.Proof, 300)), code(words.Commit(t.Commit), 8),
			words.Tokens(t.Usage), words.Cost(t.Usage), code(t.Detail, 300),
		}, " | ") + " |\n"
		rest := fmt.Sprintf("\nAnd %d more.\n", len(tasks)-i)
		if b.Len()+len(row)+len(rest) > maxMarkdown {
			return b.String() + rest
		}
		b.WriteString(row)
	}
	return b.String()
}

// urgency sorts failures first and successes last.
func urgency(t event.Result) int {
	switch {
	case t.Status == event.Failed:
		return 0
	case !t.Status.OK():
		return 1
	}
	return 2
}

var plainURL = regexp.MustCompile(`^https?://[\w.:/-]{1,300}$`)

// lookalikes stand in for what would end a code span or a table's cell, and for
// what programs look for in the raw text: comments and mentions.
var lookalikes = strings.NewReplacer("`", "'", "|", "¦", "<", "‹", "-->", "--›", "@", "＠")

// code sets text as a code span, where GitHub reads no markup and links nothing.
func code(text string, width int) string {
	if text = words.Line(text, width); text == "" {
		return ""
	}
	return words.Defuse("`" + lookalikes.Replace(text) + "`")
}

func labelled(label, text string) string {
	if text == "" {
		return ""
	}
	return label + " " + code(text, 100)
}
