package words

import (
	"encoding/json"
	"flag"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"pgregory.net/rapid"

	"example.com/swarm/internal/event"
)

func TestWords(t *testing.T) {
	for _, c := range [][2]string{
		{Text("\x1b[31mFAIL\x1b[0m\r\n\tx\r1\n\n"), "FAIL\n\tx\n1"},
		{Text("\x1b]0;title\a \u202e \u009b \xff"), `\x1b]0;title\a \u202e \u009b �`},
		{Text("👩\u200d💻 a\u200db"), "👩\u200d💻 " + `a\u200db`},
		{Exact("+\x1b[8mhidden\r\n"), `+\x1b[8mhidden\r` + "\n"},
		{Line("one\n  two 日本語", 12), "one two 日…"},
		{Defuse("a::b\n \t::error::x\nsee ##[group]"), "a::b\n \t\\::error::x\nsee ##\\[group]"},
		{Duration(59990 * time.Millisecond), "59.9s"},
		{Duration(187 * time.Second), "3m07s"},
		{Duration(125 * time.Minute), "2h05m"},
		{Spent(event.Usage{InputTokens: 999_000, OutputTokens: 990, Cost: 0.0042}), "1.0M tokens · $0.0042"},
		{Spent(event.Usage{}), ""},
		{List([]string{"a", "b", "c"}, 2), "a, b and 1 more"},
		{Said(event.Event{Role: event.Call, Text: `{"content":"a\nb\u001b","path":"f","n":1}`}), "n: 1\npath: f\ncontent:\n  a\n  b\\x1b"},
		{Said(event.Event{Role: event.Call, Text: `{"cut`}), `{"cut`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestDiffTellsHeadersFromChanges(t *testing.T) {
	var got []DiffLine
	for kind := range Diff("diff --git a/f b/f\n--- a/f\n@@ -1 +1 @@\n--- a comment\n+++x\n same\ndiff --git a/g b/g\n+++ b/g\n") {
		got = append(got, kind)
	}
	if want := []DiffLine{Header, Header, Hunk, Removed, Added, Context, Header, Header}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestNoTextGetsThrough(t *testing.T) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		t.Fatal(err)
	}
	pieces := rapid.SliceOf(rapid.SampledFrom([]string{
		":", "::", "#", "##", "[", "\x1b", "\x1b[0m", "m", " ", "\t", "\u00a0", "\n", "\r", "\v", "\x00", "\x7f",
		"\u0085", "\x9b", "\xc2", "\u2028", "\u202e", "\u2066", "\ufeff", "\U000e0041", `\`, `"`,
	}))
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(pieces.Draw(t, "text"), "")
		encoded, _ := json.Marshal(text)
		var before, after string
		if json.Unmarshal(encoded, &before) != nil || json.Unmarshal([]byte(JSON(string(encoded))), &after) != nil || before != after {
			t.Fatalf("JSON turned %q into %q", before, after)
		}
		for _, out := range []string{Defuse(Exact(text)), Defuse(Text(text)), Defuse(Line(text, 9)), JSON(string(encoded))} {
			for line := range strings.SplitSeq(out, "\n") {
				if !utf8.ValidString(line) || strings.ContainsFunc(line, func(r rune) bool { return r != '\t' && !unicode.IsGraphic(r) }) ||
					strings.HasPrefix(strings.TrimSpace(line), "::") || strings.Contains(line, "##[") {
					t.Fatalf("got %q", out)
				}
			}
		}
	})
}
