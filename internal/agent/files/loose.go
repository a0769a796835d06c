package files

import (
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/internal/clip"
)

// findLoose finds the runs of whole lines that differ from old only in spacing.
func findLoose(flat, old, text string) (matches []match) {
	have, want := lines(flat), lines(old)
	haveWords, wantWords := squeeze(have), squeeze(want)
	from := 0
	for i := 0; i+len(want) <= len(have); i++ {
		if slices.Equal(haveWords[i:i+len(want)], wantWords) {
			found := have[i : i+len(want)]
			m := match{from, from + len(strings.Join(found, "\n")), reindent(text, want, found)}
			switch {
			case !strings.HasSuffix(old, "\n"):
			case m.to < len(flat):
				m.to++
			default: // the file's last line has no ending, and gains none
				m.with = strings.TrimSuffix(m.with, "\n")
			}
			matches = append(matches, m)
		}
		from += len(have[i]) + 1
	}
	return matches
}

// squeeze leaves one space between the words of each line, and none around them.
func squeeze(lines []string) []string {
	out := make([]string, len(lines))
	for i, line := range lines {
		out[i] = strings.Join(strings.Fields(line), " ")
	}
	return out
}

// reindent rewrites text from the model's spacing to the file's, going by the
// same lines as the model sent them and as they were found.
func reindent(text string, sent, found []string) string {
	same := map[string]string{}
	levels := map[string]string{}
	for i, line := range slices.Backward(sent) {
		same[line] = found[i]
		if strings.TrimSpace(line) != "" {
			levels[indent(line)] = indent(found[i])
		}
	}
	tab := tabWidth(levels)
	out := strings.Split(text, "\n")
	for i, line := range out {
		if strings.TrimSpace(line) == "" {
			continue
		}
		if kept, ok := same[line]; ok {
			out[i] = kept
			continue
		}
		// The deepest known level stands, and the rest is indentation beyond it.
		own := indent(line)
		depth := len(own)
		for ; depth > 0; depth-- {
			if _, ok := levels[own[:depth]]; ok {
				break
			}
		}
		beyond := own[depth:]
		if tab > 0 {
			beyond = strings.ReplaceAll(beyond, strings.Repeat(" ", tab), "\t")
		}
		out[i] = levels[own[:depth]] + beyond + line[len(own):]
	}
	return strings.Join(out, "\n")
}

// tabWidth is how many spaces the model sent for each of the file's tabs, or 0
// if it did no such thing.
func tabWidth(levels map[string]string) (width int) {
	outermost := strings.Count(levels[""], "\t")
	for sent, found := range levels {
		if tabs := strings.Count(found, "\t") - outermost; tabs > 0 {
			width = max(width, strings.Count(sent, " ")/tabs)
		}
	}
	return width
}

func indent(line string) string { return line[:len(line)-len(strings.TrimLeft(line, " \t"))] }

// nearest quotes the lines of flat that are most like old, with a hint.
func nearest(flat, old string) string {
	const compared, quoted, quoteBytes = 12, 40, 6000
	have, want := lines(flat), lines(strings.Trim(old, "\n"))
	haveWords, wantWords := squeeze(have), squeeze(want[:min(len(want), compared)])
	best, bestScore := 0, 0
	for i := range have {
		score := 0
		for j, line := range wantWords[:min(len(wantWords), len(have)-i)] {
			score += likeness(haveWords[i+j], line)
		}
		if score > bestScore {
			best, bestScore = i, score
		}
	}
	if bestScore == 0 {
		return "hint: nothing in the file is like it; read the file again"
	}
	from, to := max(best-1, 0), min(best+min(len(want), quoted)+1, len(have))
	return fmt.Sprintf("The nearest text is lines %d to %d:\n%s\nhint: copy old_string from there, exactly",
		from+1, to, clip.Middle(strings.Join(have[from:to], "\n"), quoteBytes))
}

// likeness counts the bytes that two lines share at their two ends, or else in
// the longer words of want.
func likeness(have, want string) int {
	const enough = 200 // bytes; minified lines would take minutes
	have, want = have[:min(len(have), enough)], want[:min(len(want), enough)]
	n, head, tail := min(len(have), len(want)), 0, 0
	for head < n && have[head] == want[head] {
		head++
	}
	for head+tail < n && have[len(have)-1-tail] == want[len(want)-1-tail] {
		tail++
	}
	words := 0
	for word := range strings.FieldsSeq(want) {
		if len(word) > 2 && strings.Contains(have, word) {
			words += len(word)
		}
	}
	return max(head+tail, words)
}
