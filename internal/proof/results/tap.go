package results

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

var (
	tapPlan = regexp.MustCompile(`^1\.\.\d+( #.*)?$`)
	tapTest = regexp.MustCompile(`^(not )?ok \d+(?: -)? ?(.*?)(?: # (?i:(skip|todo)|time=).*)?$`)
)

// readTAP reads the Test Anything Protocol, which node's runner prints up to
// version 22, as do tape and bats.
func (r Results) readTAP(lines []string) {
	if !slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, "1..") && tapPlan.MatchString(line) }) {
		return
	}
	const deepest = 16
	var groups [deepest]string
	asserted := false // in what a file printed since the last test
	for i := 0; i < len(lines); i++ {
		line := strings.TrimLeft(lines[i], " ")
		depth := min((len(lines[i])-len(line))/4, deepest-1)
		if title, ok := strings.CutPrefix(line, "# Subtest: "); ok {
			groups[depth] = title
		}
		m := tapTest.FindStringSubmatch(line)
		if m == nil {
			asserted = asserted || strings.Contains(line, "AssertionError")
			continue
		}
		facts := tapFacts(lines[i+1:])
		i += len(facts)
		has := func(start string) bool {
			return slices.ContainsFunc(facts, func(fact string) bool { return strings.HasPrefix(strings.TrimSpace(fact), start) })
		}
		t := Test{Runner: tap, Name: strings.Join(append(groups[:depth:depth], cmp.Or(m[2], "unnamed")), nested)}
		switch {
		case has("type: 'suite'"), has("failureType: 'subtestsFailed'"):
		case m[3] != "":
			r.add(t, skipped)
		case m[1] == "":
			r.add(t, passed)
		case has("exitCode:") && !asserted: // a file that did not load
		case has("failureType:") && !has("exitCode:") && !has("code: 'ERR_ASSERTION'") && !has("name: 'AssertionError'") && (has("name:") || !thrownByTest(facts)):
			r.add(t, crashed)
		default:
			r.add(t, failed)
		}
		asserted = false
	}
}

var tapThrow = regexp.MustCompile(`(?s)location: '([^':]+):.*stack: \|-\n([^\n]*)`)

// thrownByTest reports whether node's error comes from the test's own file, as a check by hand does.
func thrownByTest(facts []string) bool {
	m := tapThrow.FindStringSubmatch(strings.Join(facts, "\n"))
	return m != nil && strings.Contains(m[2], m[1])
}

// tapFacts returns the block of YAML with which lines start, if they do.
func tapFacts(lines []string) []string {
	if len(lines) == 0 || strings.TrimSpace(lines[0]) != "---" {
		return nil
	}
	if end := slices.Index(lines, strings.Replace(lines[0], "---", "...", 1)); end >= 0 {
		return lines[:end+1]
	}
	return lines
}

var (
	specTest = regexp.MustCompile(`^( *)(✔|✖|﹣|⚠|▶) (.+?)( \([\d.]+ms\))?( # .*)?$`)
	specFile = regexp.MustCompile(`^\S+\.[cm]?[jt]s$`)
)

// readNodeSpec reads the other form of node's runner, its default from version 23.
func (r Results) readNodeSpec(lines []string) {
	end := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, "ℹ tests ") })
	if end < 0 {
		return
	}
	failure := crashed
	if slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, "AssertionError") }) {
		failure = failed
	}
	var groups []string
	repeating := false // the failures are listed again at the end of a run
	for _, line := range lines {
		m := specTest.FindStringSubmatch(line)
		if m == nil {
			continue
		}
		depth, sign, title := min(len(m[1])/2, len(groups)), m[2], m[3]
		closes := depth < len(groups) && groups[depth] == title
		groups = groups[:depth]
		t := Test{Runner: tap, Name: strings.Join(append(groups[:depth:depth], title), nested)}
		switch repeating = sign == "✖" && (repeating || title == "failing tests:"); {
		case closes, repeating:
		case sign == "▶":
			groups = append(groups, title)
		case m[5] != "":
			r.add(t, skipped)
		case sign == "✔":
			r.add(t, passed)
		case failure == failed || !specFile.MatchString(title):
			r.add(t, failure)
		}
	}
}
