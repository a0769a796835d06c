package redact

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/internal/sample/seeded"
)

func TestAStreamIsRedactedLikeAText(t *testing.T) {
	keys := []string{"1234-abcd-5678", "abcd-5678-wxyz", "line one\nline two", "abababababab"}
	r := New(nil).With(keys...)
	body := strings.Repeat("MIIEvQIBADANBgkqhkiG9w0BAQEFAASCBKcwggSjAgEAAoIBAQC7\n", 3)
	header := "-----BEGIN RSA " + "PRIVATE KEY-----\n"
	parts := append(keys, "1234-", "-wxyz", "ab", " ", "\n", "-----BEGIN CERTIFICATE-----\n",
		header, body, header+body+"-----END RSA PRIVATE KEY-----")
	seeded.Check(t, 500, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(rapid.SampledFrom(parts), 0, 12).Draw(t, "parts"), "") + "."
		var got strings.Builder
		w := r.Writer(&got)
		for rest := text; rest != ""; {
			n := rapid.IntRange(1, min(len(rest), 40)).Draw(t, "bytes")
			_, _ = w.Write([]byte(rest[:n]))
			rest = rest[n:]
		}
		_ = w.Close()
		if want := r.Text(text); got.String() != want {
			t.Fatalf("got %q, want %q", got.String(), want)
		}
	})
}

func TestAWriterHoldsBackOnlyWhatMayBeAKey(t *testing.T) {
	var got strings.Builder
	w := New(nil).With("1234-abcd-5678").Writer(&got)
	_, _ = w.Write([]byte("50% done\n1234-abcd-56"))
	if got.String() != "50% done\n" {
		t.Errorf("before the end: %q", got.String())
	}
	_ = w.Close()
	if got.String() != "50% done\n[redacted]" {
		t.Errorf("a key that stops short: %q", got.String())
	}
}

func TestAWriterHoldsLittle(t *testing.T) {
	for _, text := range []string{"ab", "-----BEGIN " + "PRIVATE KEY-----\n"} {
		w := New(nil).With("abababababab").Writer(new(strings.Builder))
		for range 10 {
			_, _ = w.Write([]byte(strings.Repeat(text, 20_000/len(text))))
		}
		if len(w.pending) > maxBlock {
			t.Errorf("%q: it holds %d bytes", text, len(w.pending))
		}
	}
}
