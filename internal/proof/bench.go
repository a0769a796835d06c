package proof

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/tasks"
)

const (
	// Version 1 lacks the skipped tests, and names those of tape and CTest in another way. It is
	// still read: before a test is called lost, the tip is checked afresh.
	passVersion  = 2
	passLifetime = 24 * time.Hour
)

// Bench is what the provers of one run share: a bound on the runs of check and
// test at once, and this machine's record of the trees that have passed the check.
// A nil Bench has neither.
type Bench struct {
	slots chan struct{}
	dir   string // with a folder for each day, so that old passes go in one step
	run   string // is like no other bench's
}

// NewBench returns a bench for that many runs at once.
func NewBench(runs int) *Bench {
	b := &Bench{slots: make(chan struct{}, runs), run: rand.Text()}
	if cache, err := cachedir.Find(); err == nil {
		b.dir = cache.Passes()
		days, _ := os.ReadDir(b.dir) // with no record, trees are only checked again
		for _, day := range days {
			if day.Name() < dayOf(time.Now().Add(-passLifetime)) {
				_ = os.RemoveAll(filepath.Join(b.dir, day.Name()))
			}
		}
	}
	return b
}

func dayOf(t time.Time) string { return t.UTC().Format("20060102") }

// take waits for a turn to run.
func (b *Bench) take(ctx context.Context) (release func(), err error) {
	if b == nil {
		return func() {}, nil
	}
	select {
	case b.slots <- struct{}{}:
		return func() { <-b.slots }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// pass is the record of a run of the check that succeeded.
type pass struct {
	Version  int            `json:"version"`
	At       time.Time      `json:"at"`
	Passed   results.Passed `json:"passed,omitempty"`
	Skipped  results.Passed `json:"skipped,omitempty"`
	NoTests  bool           `json:"no_tests,omitempty"`
	Took     time.Duration  `json:"took"`
	CPU      time.Duration  `json:"cpu"`
	Modified []string       `json:"modified,omitempty"`
	Created  []string       `json:"created,omitempty"`
}

// passName covers all that swarm gives a check. It is empty if no record is kept.
func (p *Prover) passName(commit gitops.Hash) string {
	tree, err := p.Spaces.Store.Tree(commit)
	if p.Bench == nil || p.Bench.dir == "" || err != nil {
		return ""
	}
	f := p.File
	repository, _ := p.Spaces.Store.Folders()
	given := struct {
		Repository, Check string
		Tree              gitops.Hash
		Setup             *tasks.Setup
		Services          []tasks.Service
		Sandbox           tasks.Sandbox
		Offline           bool
		Values            []string
	}{repository, f.Check, tree, f.Setup, f.Services, f.Sandbox, p.Spaces.Offline, nil}
	for _, name := range f.Sandbox.Env {
		given.Values = append(given.Values, os.Getenv(name))
	}
	if len(f.Sandbox.Copy) > 0 { // files that are in no tree, and may differ next time
		given.Values = append(given.Values, p.Bench.run)
	}
	text, _ := json.Marshal(given) // it holds nothing that could fail
	return fmt.Sprintf("%x", sha256.Sum256(text))
}

// recall returns the outcome of a check that passed within a day, and within limit.
func (b *Bench) recall(name string, limit time.Duration) (outcome, bool) {
	for _, day := range []time.Time{time.Now(), time.Now().Add(-passLifetime)} {
		var p pass
		data, err := os.ReadFile(filepath.Join(b.dir, dayOf(day), name))
		if err != nil || json.Unmarshal(data, &p) != nil || p.Version > passVersion || time.Since(p.At).Abs() > passLifetime || p.Took > limit {
			continue
		}
		o := outcome{tests: results.Results{}, took: p.Took, modified: p.Modified, created: p.Created, recalled: true}
		o.Output, o.CPU = "[this tree passed the check at "+p.At.Local().Format(time.DateTime)+"]", p.CPU
		for test, n := range p.Passed {
			o.tests[test] = results.Tally{Passed: n}
		}
		for test, n := range p.Skipped {
			o.tests[test] = results.Tally{Passed: p.Passed[test], Skipped: n}
		}
		if p.NoTests {
			o.tests[results.Test{}] = results.Tally{}
		}
		return o, true
	}
	return outcome{}, false
}

// note records a check that passed, and forgets the passes of a tree that has failed.
func (b *Bench) note(name string, o outcome) {
	now := time.Now()
	file := filepath.Join(b.dir, dayOf(now), name)
	if !o.OK() {
		_, _ = os.Remove(file), os.Remove(filepath.Join(b.dir, dayOf(now.Add(-passLifetime)), name))
		return
	}
	data, err := json.Marshal(pass{
		Version: passVersion, At: now, Passed: o.tests.Passed(), Skipped: o.tests.Skipped(), NoTests: o.tests.None(),
		Took: o.took, CPU: o.CPU, Modified: o.modified, Created: o.created,
	})
	if err == nil && os.MkdirAll(filepath.Dir(file), 0o700) == nil {
		_ = os.WriteFile(file, data, 0o600) // half a record does not parse
	}
}
