package results

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

var (
	specTest = regexp.MustCompile(`^( *)(✔|✖|﹣|⚠|▶) (.+?)( \([\d.]+ms\))?( # .*)?$`)
	specFile = regexp.MustCompile(`^\S+\.[cm]?[jt]s$`)
)

// nodeSpec reads the other form of node's runner, its default from version 23.
type nodeSpec struct {
	results   Results
	failures  map[Test]int // The errors that tell how they failed come later.
	groups    []string
	isNode    bool // Other runners print the same signs, but not node's summary.
	asserted  bool
	repeating bool // The failures are listed again at the end of a run.
}

func newNodeSpec() *nodeSpec { return &nodeSpec{results: Results{}, failures: map[Test]int{}} }

func (s *nodeSpec) read(line string) {
	s.isNode = s.isNode || strings.HasPrefix(line, "ℹ tests ")
	s.asserted = s.asserted || strings.Contains(line, "AssertionError")
	if text := strings.TrimLeft(line, " "); text == "" || text[0] < utf8.RuneSelf {
		return
	}
	m := specTest.FindStringSubmatch(line)
	if m == nil {
		return
	}
	depth := min(len(m[1])/2, len(s.groups))
	sign := m[2]
	title := m[3]
	closes := depth < len(s.groups) && s.groups[depth] == title
	s.groups = s.groups[:depth]
	s.repeating = sign == "✖" && (s.repeating || title == "failing tests:")
	t := Test{Runner: tap, Name: strings.Join(append(s.groups[:depth:depth], title), nested)}
	switch {
	case closes, s.repeating:
	case sign == "▶":
		s.groups = append(s.groups, title)
	case m[5] != "":
		s.results.add(t, skipped)
	case sign == "✔":
		s.results.add(t, passed)
	default:
		s.failures[t]++
	}
}

func (s *nodeSpec) end() Results {
	if !s.isNode {
		return nil
	}
	for t, n := range s.failures {
		title, _ := t.Written()
		if s.asserted {
			s.results.add(t, Tally{Failed: n})
		} else if !specFile.MatchString(title) { // A file that did not load is no test.
			s.results.add(t, Tally{Crashed: n})
		}
	}
	return s.results
}
