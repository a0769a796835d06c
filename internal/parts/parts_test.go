package parts

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestWithPutsBackOnlyTheKeys(t *testing.T) {
	keys := regexp.MustCompile(`^(scripts|jest|opts\.strict|tool\.pytest(\..*)?|flake8)$`)
	for name, c := range map[string]struct {
		find               func(string, *regexp.Regexp) File
		older, newer, want string
	}{
		"a changed member": {JSON, `{"scripts": {"t": "a}"}, "v": 1}`, `{"scripts": {"t": "b"}, "v": 2}`, `{"scripts": {"t": "a}"}, "v": 2}`},
		"a first member":   {JSON, `{"v": 1}`, "{\n  \"jest\": [1, 2],\n  \"v\": 2\n}", "{\n  \"v\": 2\n}"},
		"a last member":    {JSON, `{"v": 1}`, "{\n  \"v\": 2,\n  \"jest\": {},\n  \"scripts\": 1\n}", "{\n  \"v\": 2\n}"},
		"a repeated key":   {JSON, `{"scripts": 1}`, `{"scripts": 1, "scr\u0069pts": 2}`, `{"scripts": 1}`},
		"a nested key":     {JSON, `{"opts": {"strict": true}}`, `{/* c */ "a": {"jest": 1}, "opts": {"strict": false,}}`, `{/* c */ "a": {"jest": 1}, "opts": {"strict": true,}}`},
		"a table": {
			TOML, "[tool.pytest.x]\na = 1\n", "v = '''\n[tool.pytest]\n'''\n[tool.pytest.x]\na = [\n2]\n\n# Next.\n[b]\n",
			"v = '''\n[tool.pytest]\n'''\n[tool.pytest.x]\na = 1\n\n# Next.\n[b]\n",
		},
		"a dotted key":  {TOML, "", "[tool]\n\"pytest\".a = 1\nb = 2\n", "[tool]\nb = 2\n"},
		"a new section": {INI, "[a]\n", "[flake8]\nignore =\n  E1\n\n[a]\nb = 1\n", "[a]\nb = 1\n"},
	} {
		if got, complete := c.find(c.newer, keys).With(c.find(c.older, keys)); got != c.want || !complete {
			t.Errorf("%s: got %q, complete %v", name, got, complete)
		}
	}
	if _, complete := JSON(`{}`, keys).With(JSON(`{"jest": 1}`, keys)); complete {
		t.Error("a member that has no place is not reported")
	}
}

const crate = `#![deny(warnings)]
use std::{a, b};

/// ~~~text
/// no test
/// ~~~
/// ~~~
/// assert!(f());
/// ~~~
pub fn f() -> bool { "#[test] }" == "" }

#[cfg(not(test))]
fn real() {}

mod inner {
    #[should_panic]
    #[tokio::test(flavor = "x")]
    async fn a() { g('}'); }
}

#[cfg(all(unix, test))]
#[allow(unused)]
pub(crate) mod tests {
    #[test]
    fn b() {}
}

#[cfg(test)]
use c::{d, e};

fn below() {}
`

func TestRustTests(t *testing.T) {
	f := Tests("lib.rs", crate)
	_, lines := f.Joined()
	if want := []int{6, 7, 8, 15, 16, 17, 20, 21, 22, 23, 24, 25, 27, 28}; !slices.Equal(lines, want) {
		t.Errorf("the tests are lines %v, want %v", lines, want)
	}
	if rest := f.Rest(); len(rest) != len(crate) || !strings.Contains(rest, "fn below") || strings.Contains(rest, "fn b()") {
		t.Errorf("the rest is\n%s", rest)
	}
}

func TestRustTestsGoOntoOtherCodeAndComeOffAgain(t *testing.T) {
	const bare = "/// Says yes.\nfn f() {}\n\nmod inner {\n    fn g() {}\n}\n"
	const tested = "/// Says yes.\n/// ```\n/// f();\n/// ```\nfn f() {}\n\nmod inner {\n    fn g() {}\n\n" +
		"    #[test]\n    fn a() {}\n}\n\n#[cfg(test)]\nmod tests {}\n"
	if got, complete := Tests("a.rs", bare).With(Tests("a.rs", tested)); got != tested || !complete {
		t.Errorf("complete %v:\n%s", complete, got)
	}
	if got, _ := Tests("a.rs", tested).With(Tests("a.rs", bare)); got != bare {
		t.Errorf("got\n%s", got)
	}
	if _, complete := Tests("a.rs", "fn f() {}\n").With(Tests("a.rs", tested)); complete {
		t.Error("the test of a module that is missing has found a place")
	}
}

// Each start of a sample stands for a file that an agent left unfinished.
func TestABrokenFileKeepsItsOwnParts(t *testing.T) {
	all := regexp.MustCompile(`a`)
	for _, sample := range []string{crate, `{"b": [{"a": "x"}], "a": {"c": 1}}}]:`, "\ufeff[a]\nb = 1\n[[c]]\na.b = 'x'\n"} {
		for n := range len(sample) + 1 {
			text := sample[:n]
			for _, f := range []File{Tests("a.rs", text), JSON(text, all), TOML(text, all), INI(text, all)} {
				if got, complete := f.With(f); got != text || !complete {
					t.Fatalf("%q became %q", text, got)
				}
			}
		}
	}
}
