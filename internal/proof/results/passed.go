package results

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
)

// Passed counts the tests of each name that passed in a run. As JSON it is
// compressed, to some ten bytes a test.
type Passed map[Test]int

// Passed leaves out all that did not pass.
func (r Results) Passed() Passed {
	p := Passed{}
	for t, tally := range r {
		if tally.Passed > 0 {
			p[t] = tally.Passed
		}
	}
	return p
}

// Missing returns what passed in p and not in later. A runner that gave no names
// in either run is compared by count.
func (p Passed) Missing(later Passed) Passed {
	byCount := map[string]bool{}
	for _, run := range []Passed{p, later} {
		for t := range run {
			if t.Name == "" {
				byCount[t.Runner] = true
			}
		}
	}
	missing := Passed{}
	for t, n := range p {
		if byCount[t.Runner] {
			missing[Test{Runner: t.Runner}] += n
		} else if n > later[t] {
			missing[t] = n - later[t]
		}
	}
	for t, n := range later {
		if byCount[t.Runner] {
			missing[Test{Runner: t.Runner}] -= n
		}
	}
	maps.DeleteFunc(missing, func(_ Test, n int) bool { return n <= 0 })
	return missing
}

// Sorted lists the tests, those of one file or suite together.
func (p Passed) Sorted() []Test {
	return slices.SortedFunc(maps.Keys(p), func(a, b Test) int {
		return cmp.Or(cmp.Compare(a.Runner, b.Runner), cmp.Compare(a.File, b.File), cmp.Compare(a.Suite, b.Suite), cmp.Compare(a.Name, b.Name))
	})
}

const storedVersion = 1

type stored struct {
	Version int    `json:"version"`
	Tests   []byte `json:"tests"` // a gzip of one row to a line
}

type row struct {
	Test  Test `json:"t"`
	Times int  `json:"x"`
}

// MarshalJSON writes the stored form.
func (p Passed) MarshalJSON() ([]byte, error) {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	rows := json.NewEncoder(zip)
	for _, t := range p.Sorted() {
		if err := rows.Encode(row{t, p[t]}); err != nil {
			return nil, err
		}
	}
	if err := zip.Close(); err != nil {
		return nil, err
	}
	return json.Marshal(stored{storedVersion, packed.Bytes()})
}

// UnmarshalJSON reads the stored form.
func (p *Passed) UnmarshalJSON(data []byte) error {
	var s stored
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if s.Version != storedVersion {
		return fmt.Errorf("the list of tests has version %d, and this swarm reads %d", s.Version, storedVersion)
	}
	zip, err := gzip.NewReader(bytes.NewReader(s.Tests))
	if err != nil {
		return err
	}
	*p = Passed{}
	for rows := json.NewDecoder(zip); rows.More(); {
		var r row
		if err := rows.Decode(&r); err != nil {
			return err
		}
		(*p)[r.Test] = r.Times
	}
	_, err = io.Copy(io.Discard, zip) // More hides a stream that was cut short
	return err
}
