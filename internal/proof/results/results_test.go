package results

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// read takes an output in pieces that do not end with its lines.
func read(output string) (Results, string) {
	var shown strings.Builder
	o := newOutput(&shown, func(line string) string { return line })
	for piece := range slices.Chunk([]byte(output), 37) {
		_, _ = o.Write(piece)
	}
	_ = o.Close()
	r := o.named()
	o.counts.addTo(r)
	return r, shown.String()
}

const goOutput = `vetted
=== RUN   TestA
    a_test.go:5: chatter
=== RUN   TestA/one
no ending--- PASS: TestA (0.00s)
    --- SKIP: TestA/one (0.00s)
PASS
ok  	shop/a	0.002s
=== RUN   TestB
    b_test.go:7: got 3
--- FAIL: TestB (0.00s)
=== RUN   TestC
--- FAIL: TestC (0.00s)
panic: runtime error
FAIL	shop/b	0.003s
FAIL	shop/c [build failed]
`

func TestGoShowsWhatItWouldWithoutBeingAsked(t *testing.T) {
	r, shown := read(goOutput)
	in := func(suite, name string) Test { return Test{Runner: Go, Suite: suite, Name: name} }
	want := Results{in("shop/a", "TestA"): passed, in("shop/a", "TestA/one"): skipped, in("shop/b", "TestB"): failed, in("shop/b", "TestC"): crashed}
	if !maps.Equal(r, want) {
		t.Errorf("got %v", r)
	}
	if shown != "vetted\nok  \tshop/a\t0.002s\n    b_test.go:7: got 3\n--- FAIL: TestB (0.00s)\n--- FAIL: TestC (0.00s)\npanic: runtime error\n"+
		"FAIL\tshop/b\t0.003s\nFAIL\tshop/c [build failed]\n" {
		t.Errorf("shown:\n%s", shown)
	}
}

// outputs gives the tests that passed and failed, and how that is known.
var outputs = map[string]string{
	"":                                   "0 0 exit status",
	"ok 1 thing\n":                       "0 0 exit status",
	"ok  \ta\t0.01s\n":                   "0 0 exit status",
	"ok  \ta\t0.01s [no tests to run]\n": "none",
	"?   \ta\t[no test files]\n":         "none",
	"ok  \ta\t0.01s [no tests to run]\nok  \tb\t(cached)\n": "0 0 exit status",
	`{"Action":"output","Package":"a","Output":"--- PASS: T (0.00s)\n"}` + "\n" + `{"Action":"output","Package":"a","Output":"ok  \ta\t1s\n"}`: "1 0 name",

	"test result: ok. 0 passed; 0 failed; 3 filtered out\n":                                         "none",
	"test result: FAILED. 2 passed; 1 failed; 0 ignored\ntest result: ok. 1 passed; 0 failed\n":     "3 1 count",
	"test src/lib.rs - half (line 3) ... ok\ntest a::b - should panic ... ok\ntest c ... ignored\n": "2 0 name",

	"===== 2 skipped in 0.01s =====\n":                                                   "none",
	"1 failed, 1 passed, 2 xfailed in 0.01s\n":                                           "1 1 count",
	"= short test summary info =\nPASSED a.py::T::b[x - y]\nFAILED a.py::c - assert 1\n": "1 1 name",
	"Ran 0 tests in 0.000s\n\nOK\n":                                                      "none",
	"Ran 5 tests in 0.1s\n\nOK (skipped=1, expected failures=1)\n":                       "3 0 count",
	"Ran 5 tests in 0.1s\n\nFAILED (failures=1, errors=2)\n":                             "2 1 count",

	"No tests found, exiting with code 0\n":               "none",
	"Tests:       4 skipped, 4 total\n":                   "none",
	"Tests:       1 failed, 4 skipped, 1 passed, 6 total": "1 1 count",
	"\x1b[2m      Tests \x1b[22m 3 passed (3)\r\n":        "3 0 count",
	"# tests 0\n# pass 0\n":                               "none",
	"ok 1 a\nnot ok 2 b\nnot ok 3 c # TODO\n1..3\n":       "1 1 name",
	"  10 passing (4ms)\n  2 failing\n":                   "10 2 count",

	"TAP version 13\n# a\nok 1 b\nnot ok 2 c\n  ---\n  at: x\n  ...\nTypeError: x\n": "1 1 name",
	"1..3\nok 1 a\nnot ok 2 b\n":                  "1 1 name",
	"ok 1 a\nnot ok 2 b\nDied at t/a.t line 9.\n": "1 1 name",

	"= short test summary info =\nSUBFAILED(n=4) a.py::T::b - AssertionError: 3\nPASSED a.py::T::b\nPASSED a.py::c\n":           "1 1 name",
	"= short test summary info =\nSUBFAILED[a: b] (n=(1, 2)) a.py::b - assert 1\nFAILED a.py::b - contains 1\nPASSED a.py::c\n": "1 1 name",
	"1/3 Test #1: a b ....   Passed    0.00 sec\n2/3 Test #2: c ...***Failed    0.01 sec\n":                                     "1 1 name",

	"0 examples, 0 failures\n":                                          "none",
	"5 examples, 1 failure, 2 pending\n":                                "2 1 count",
	"4 runs, 9 assertions, 1 failures, 1 errors, 1 skips\n":             "1 1 count",
	"DONE 5 tests, 1 skipped, 1 failure in 0.4s":                        "3 1 count",
	"[INFO] Tests run: 4, Failures: 1, Errors: 0, Skipped: 1":           "2 1 count",
	"OK (3 tests, 5 assertions)\n":                                      "3 0 count",
	"100% tests passed, 0 tests failed out of 2\n\t  2 - b (Skipped)\n": "1 0 count",
	"75% tests passed, 1 tests failed out of 4\n":                       "3 1 count",
}

func TestOutputs(t *testing.T) {
	for output, want := range outputs {
		r, _ := read(output)
		got := fmt.Sprint(r.Total().Passed, r.Total().Failed, " ", r.Basis())
		if r.None() {
			got = "none"
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", output, got, want)
		}
	}
}

func TestAnErrorInRubyIsACrash(t *testing.T) {
	r, _ := read("4 tests, 9 assertions, 0 failures, 1 errors, 0 pendings\n")
	if got := r.Total(); got != (Tally{Passed: 3, Crashed: 1}) {
		t.Errorf("got %+v", got)
	}
}

func TestTAPSaysWhereItStopped(t *testing.T) {
	for output, want := range map[string]string{
		"TAP version 13\n# one\nok 1 a\n# two\nTypeError\n":             "[two]",
		"TAP version 13\n# one\nok 1 a\n\n1..1\n# tests 1\n":            "[]",
		"TAP version 13\n# one\nok 1 a\nTAP version 13\nok 1 a\n1..1\n": "[one]",
		"1..2\nok 1 a\nok 2 b\n1..1\nok 1 c\n":                          "[]",
		"ok 1 a\n1..1\nok 1 b\nok 2 c\n1..2\n":                          "[]",
		"1..2\nok 1 a\n":                                                "[-]",
	} {
		r, _ := read(output)
		var suites []string
		for test := range r {
			if test == test.Interrupted() {
				suites = append(suites, cmp.Or(test.Suite, "-"))
			}
		}
		if got := fmt.Sprint(suites); got != want {
			t.Errorf("%q: got %s, want %s", output, got, want)
		}
	}
}

func TestJUnitTellsAssertionsFromCrashes(t *testing.T) {
	r := Results{}
	r.readJUnit(strings.NewReader(`<?xml version="1.0" encoding="UTF-8"?>
<testsuite>
  <testcase name="a"><system-out><![CDATA[<testcase name="printed"/></system-out>]]></system-out></testcase>
  <testcase name="b"><failure type="org.opentest4j.AssertionFailedError">x &lt; y</failure></testcase>
  <testcase name="c"><failure type="java.lang.NullPointerException"/></testcase>
  <testcase name="d"><skipped/></testcase><testcase name="e"/></testsuite>`))
	named := func(name string) Test { return Test{Runner: junit, Name: name} }
	want := Results{named("a"): passed, named("b"): failed, named("c"): crashed, named("d"): skipped, named("e"): passed}
	if !maps.Equal(r, want) {
		t.Errorf("got %v", r)
	}
}

func TestAFloodOfOutputLosesNoResultAndIsNotKept(t *testing.T) {
	flood := func(w io.Writer, text string) {
		piece := []byte(strings.Repeat(text, (1<<20)/len(text)))
		for range 16 {
			_, _ = w.Write(piece)
		}
	}
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	o := newOutput(io.Discard, func(line string) string { return line })
	fmt.Fprintln(o, "=== RUN   TestLines")
	flood(o, strings.Repeat("chatter ", 20)+"\n")
	fmt.Fprintln(o, "--- FAIL: TestLines (0.00s)\n=== RUN   TestOneLine")
	flood(o, "x")
	if grown := heap() - before; grown > 8<<20 {
		t.Errorf("%d MiB are kept", grown>>20)
	}
	fmt.Fprintln(o, "--- PASS: TestOneLine (0.00s)\nFAIL\tshop\t1s")
	_ = o.Close()
	if got := o.named().Total(); got != (Tally{Passed: 1, Failed: 1}) {
		t.Errorf("got %+v", got)
	}
}

func TestMissingFallsBackOnCounts(t *testing.T) {
	a, b, all := Test{Runner: mocha, Name: "a"}, Test{Runner: mocha, Name: "b"}, Test{Runner: mocha}
	for _, c := range []struct{ later, want Passed }{
		{Passed{a: 1, b: 5}, Passed{a: 1}},
		{Passed{all: 3}, Passed{}},
		{Passed{all: 1}, Passed{all: 2}},
		{nil, Passed{a: 2, b: 1}},
	} {
		if got := (Passed{a: 2, b: 1}).Missing(c.later); !maps.Equal(got, c.want) {
			t.Errorf("against %v: got %v", c.later, got)
		}
	}
}

func TestALargeSuiteIsStoredSmall(t *testing.T) {
	p, back := Passed{}, Passed{}
	for n := range 5000 {
		p[Test{Runner: Go, Suite: fmt.Sprint("example.com/shop/internal/part", n/50), Name: fmt.Sprint("TestSomething/case_", n*n)}] = 1
	}
	data, err := json.Marshal(p)
	if err != nil || len(data) > 60_000 || json.Unmarshal(data, &back) != nil || !maps.Equal(p, back) {
		t.Errorf("%d bytes, %d tests read back, %v", len(data), len(back), err)
	}
}

func FuzzReaders(f *testing.F) {
	for output := range outputs {
		f.Add(output)
	}
	f.Add(goOutput)
	f.Add("▶ a\n  ✔ b (1ms)\n✔ a (1ms)\n✖ c\nℹ tests 2\n")
	f.Add("# Subtest: a\n    not ok 1 - b\n      ---\n      exitCode: 1\n      ...\n1..1\n")
	f.Add(`<testsuite><testcase name="a" classname="b"><failure/></testcase></testsuite>`)
	f.Add(`{"testResults":[{"name":"a","assertionResults":[{"title":"b","status":"failed","failureMessages":["Error: c\n at a"]}]}]}`)
	f.Add(`{"file":"a","name":"b","outcome":"passed"}`)
	f.Fuzz(func(t *testing.T, text string) {
		r, _ := read(text)
		if again, _ := read(text); !maps.Equal(r, again) {
			t.Error("two readings differ")
		}
		r.readHook(mocha, strings.NewReader(text))
		r.readJest(jest, strings.NewReader(text))
		r.readJUnit(strings.NewReader(text))
		for test, tally := range r {
			if test.Written(); min(tally.Passed, tally.Skipped, tally.Failed, tally.Crashed) < 0 {
				t.Errorf("%v: %v", test, tally)
			}
		}
		if missing := r.Passed().Missing(r.Passed()); len(missing) > 0 {
			t.Errorf("a run has lost %v to itself", missing)
		}
	})
}

func BenchmarkOutput(b *testing.B) {
	for name, line := range map[string]string{
		"short": "y\n",
		"log":   "INFO 2026-01-01 test request handled in 3ms path=/a/b/c user=someone\n",
	} {
		b.Run(name, func(b *testing.B) {
			piece := []byte(strings.Repeat(line, 1000))
			o := newOutput(io.Discard, func(line string) string { return line })
			b.SetBytes(int64(len(piece)))
			for b.Loop() {
				_, _ = o.Write(piece)
			}
		})
	}
}
