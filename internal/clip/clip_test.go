package clip

import (
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"example.com/swarm/internal/sample/seeded"
)

func TestMiddle(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"short", "0123456789ab", "0123456789ab"},
		{"one line", "0123456789abcdef", "012345[... 4 bytes left out ...]abcdef"},
		{"whole lines", "one\ntwo\nthree\nfour\nsix\n", "one\n[... 14 bytes left out ...]\nsix\n"},
		{"whole characters", "a€€€€€€b", "a€[... 12 bytes left out ...]€b"},
	} {
		if got := Middle(c.text, 12); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestABufferKeepsWhatMiddleDoes(t *testing.T) {
	seeded.Check(t, 300, func(t *rapid.T) {
		limit := rapid.IntRange(1, 40).Draw(t, "limit")
		writes := rapid.SliceOf(rapid.StringOf(rapid.RuneFrom([]rune("ab€\n")))).Draw(t, "writes")
		buffer := NewBuffer(limit)
		for _, text := range writes {
			_, _ = buffer.Write([]byte(text))
		}
		got := buffer.String()
		if want := Middle(strings.Join(writes, ""), limit); got != want || !utf8.ValidString(got) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestQuote(t *testing.T) {
	got := Quote("one\n  two\n\n"+strings.Repeat("x", 400)+"\n\n", 2)
	half := strings.Repeat("x", 150)
	if want := "> two\n> " + half + "[... 100 bytes left out ...]" + half; got != want {
		t.Errorf("got %q", got)
	}
}
