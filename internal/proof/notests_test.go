package proof

import "testing"

func TestRanNoTests(t *testing.T) {
	for output, want := range map[string]bool{
		"":                                   false,
		"ok  \ta\t0.01s\n":                   false,
		"ok  \ta\t0.01s [no tests to run]\n": true,
		"?   \ta\t[no test files]\n":         true,
		"ok  \ta\t0.01s [no tests to run]\nok  \tb\t(cached)\n":                    false,
		"ok  \ta\t0.01s\tcoverage: 0.0% of statements [no tests to run]\n":         true,
		"running 0 tests\ntest result: ok. 0 passed; 0 failed; 3 filtered out\n":   true,
		"running 1 test\ntest result: ok. 1 passed; 0 failed\n\nrunning 0 tests\n": false,
		"===== 2 skipped in 0.01s =====\n":                                         true,
		"===== 1 passed, 2 deselected in 0.01s =====\n":                            false,
		"Ran 0 tests in 0.000s\n\nOK\n":                                            true,
		"No tests found, exiting with code 0\n":                                    true,
		"Tests:       4 skipped, 4 total\n":                                        true,
		"Tests:       4 skipped, 1 passed, 5 total\n":                              false,
		"# tests 0\n# pass 0\n":                                                    true,
		"  10 passing (4ms)\n":                                                     false,
		"0 examples, 0 failures\n":                                                 true,
	} {
		if got := ranNoTests(output); got != want {
			t.Errorf("ranNoTests(%q) = %v", output, got)
		}
	}
}
