package sandbox

import (
	"context"
	"testing"
	"time"
)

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
		pool := &Pool{Host: h, Linger: time.Hour}
		for name, open := range map[string]func(context.Context, Policy) (*Box, error){"new": h.Open, "reused": pool.Open} {
			b.Run(h.String()+"/"+name, func(b *testing.B) {
				defer pool.Close()
				p := Policy{Dir: b.TempDir(), Cache: b.TempDir()}
				for b.Loop() {
					box, err := open(b.Context(), p)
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
}
