package terminal

import (
	"io"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/words"
)

// Verified writes the judgement of a change that swarm did not make, and the
// evidence for a refusal.
func Verified(w io.Writer, v event.Verified, evidence string) {
	sign, paint := look(event.Landed)
	verdict := "passes, not proven"
	switch {
	case !v.OK:
		sign, paint = look(event.Failed)
		verdict = "refused (" + name(string(v.Reason)) + ")"
	case v.Proven:
		verdict = "passes, " + words.Proven(v.Detail)
	}
	write(w, paint(sign+" "+verdict), words.Indent("    ", words.Text(words.Join("\n\n", v.Detail, evidence))))
}
