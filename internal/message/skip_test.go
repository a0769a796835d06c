package message

import (
	"strings"
	"testing"

	"example.com/swarm/tasks"
)

func TestQuotedWordsDoNotSkipChecks(t *testing.T) {
	for _, marker := range []string{
		"[skip ci]", "[ci skip]", "[no ci]", "[skip actions]", "[actions skip]", "[SKIP CI]", "[ci-skip]", "[skip_ci]",
		"[ ci skip ]", "[skipci]", "[skip travis-ci]", "[skip azp]", "[CF-Pages-Skip]", "***NO_CI***",
		"skip-checks: true", "skip-checks:true", "Skip-Checks: true",
	} {
		for source, landing := range map[string]Landing{
			"a subject": {Task: tasks.Task{ID: "a", Goal: "Release " + marker}},
			"a goal":    {Task: tasks.Task{ID: "a", Goal: "Release\n\n\n" + marker}, Summary: "Update"},
			"a summary": {Task: tasks.Task{ID: "a", Goal: "Release"}, Summary: "Update\n\n\n" + marker},
		} {
			got := landing.String()
			if strings.Contains(got, marker) {
				t.Errorf("%s in %s reaches the commit:\n%s", marker, source, got)
			}
			if marks := Marks(got); len(marks) != 1 || marks[0].Goal != landing.Task.Hash() {
				t.Errorf("%s in %s changes the marks to %v", marker, source, marks)
			}
		}
	}
}

func TestOnlyTheUsersOwnTrailersSkipChecks(t *testing.T) {
	for _, c := range []struct {
		task tasks.Task
		want string
	}{
		{tasks.Task{Goal: "Release", Trailers: []string{"Note: [skip ci]"}}, "\nNote: [skip ci]\n"},
		{tasks.Task{Goal: "Release", Item: "x", Trailers: []string{"skip-checks: true"}}, "\nskip-checks: true\n"},
		{tasks.Task{Goal: "Go", Item: "[skip\nci]", Trailers: []string{"Item: [skip\nci]"}}, "\nItem: (skip ci)\n"},
		{tasks.Task{Goal: "Use xs[skip] and [a link](x)"}, "Use xs[skip] and [a link](x)\n"},
	} {
		if got := (Landing{Task: c.task}).String(); !strings.Contains(got, c.want) {
			t.Errorf("want %q in:\n%s", c.want, got)
		}
	}
}
