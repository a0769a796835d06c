package sandbox

import "testing"

func BenchmarkProbe(b *testing.B) {
	for b.Loop() {
		if _, err := Probe(b.Context()); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkOpenRunClose(b *testing.B) {
	h := Off()
	for _, h.confinement = range append(candidates(), confinement{}) {
		b.Run(h.String(), func(b *testing.B) {
			p := Policy{Dir: b.TempDir(), Cache: b.TempDir()}
			for b.Loop() {
				box, err := h.Open(b.Context(), p)
				if err != nil {
					b.Skip(err)
				}
				result, err := box.Run(b.Context(), Command{Script: "true"})
				if closeErr := box.Close(); err != nil || closeErr != nil || !result.OK() {
					b.Fatal(result, err, closeErr)
				}
			}
		})
	}
}
