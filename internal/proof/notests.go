package proof

import (
	"regexp"
	"strings"
)

// Test runners exit 0 when a filter matches nothing. These are their words for
// that, and for having run something: with several packages or suites, both
// can be in one output.
var (
	noTests = anyOf(
		`\[no tests to run\]`, `\[no test files\]`, `no tests to run`, // go
		`^running 0 tests`, `test result: ok\. 0 passed`, // cargo
		`no tests ran`, `collected 0 items`, `^Ran 0 tests`, `^[= ]*\d+ (skipped|deselected)\b.* in [\d.]+s`, // pytest, unittest
		`No tests? (files )?(were )?(found|executed)`, `^\s*Tests:?\s+\d+ skipped`, // jest, vitest, ctest, phpunit
		`^(#|ℹ) (tests|pass) 0$`, `^\s*0 passing`, `^1\.\.0\b`, // node, mocha, TAP
		`^0 (examples|runs),`, `Tests run: 0,`, // rspec, minitest, maven
	)
	someTests = anyOf(
		`^ok\s+\S+\s+(\(cached\)|[\d.]+s)(\s+coverage:[^\[\n]*)?$`, `^\s*--- PASS`,
		`\b[1-9]\d* (passed|passing)\b`, `^Ran [1-9]`, `^(#|ℹ) pass [1-9]`,
		`^[1-9]\d* (examples?|runs),`, `Tests run: [1-9]`,
	)
)

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile("(?mi)" + strings.Join(patterns, "|"))
}

// ranNoTests reports whether the output of a test command says that it ran none.
func ranNoTests(output string) bool {
	return noTests.MatchString(output) && !someTests.MatchString(output)
}
