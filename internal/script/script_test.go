package script

import "testing"

func TestRuns(t *testing.T) {
	for check, want := range map[string]bool{
		"sh -e ci/all.sh":                              true,
		"ci/all.sh --fast":                             true,
		"timeout 60 ./ci/all.sh":                       true,
		"cd src && bash ../ci/all.sh":                  true,
		`sh "${PWD}/ci/all.sh"`:                        true,
		`"$(git rev-parse --show-toplevel)/ci/all.sh"`: true,
		"awk -f ci/all.sh data":                        true,
		"bash -c 'sh ci/all.sh'":                       true,
		"bash -eo pipefail ci/all.sh":                  true,
		"sh -n ci/all.sh":                              false,
		"shellcheck ci/all.sh":                         false,
		"sh lint.sh ci/all.sh":                         false,
		"sh install.sh":                                false,
	} {
		if got := Runs(check, "ci/all.sh"); got != want {
			t.Errorf("%s: got %v", check, got)
		}
	}
}
