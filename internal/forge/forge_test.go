package forge

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"example.com/swarm/internal/message"
)

func TestWhereTokensGo(t *testing.T) {
	const public = "https://api.github.com"
	const actions = "GITHUB_API_URL=https://git.corp.test/api/v3 GITHUB_SERVER_URL=https://git.corp.test"
	for _, c := range []struct {
		remote, env, api string
		getsToken        bool // GITHUB_TOKEN
	}{
		{"https://github.com/o/r.git", "", public, true},
		{"https://www.GitHub.com:443/o/r", "", public, true},
		{"git@github.com:o/r.git", "", public, true},
		{"git@github.com-work:o/r.git", "", public, true},
		{"ssh://git@ssh.github.com:443/o/r.git", "", public, true},
		{"https://corp.ghe.com/o/r", "", "https://api.corp.ghe.com", true},
		{"https://github.corp.test/o/r", "", "https://github.corp.test/api/v3", false},
		{"https://github.com.corp.test/o/r", "", "https://github.com.corp.test/api/v3", false},
		{"https://git.corp.test:8443/o/r", "GH_HOST=git.corp.test:8443", "https://git.corp.test:8443/api/v3", true},
		{"ssh://git@git.corp.test:2222/o/r", "GH_HOST=git.corp.test", "https://git.corp.test/api/v3", true},
		{"https://git.corp.test/o/r", actions, "https://git.corp.test/api/v3", true},
		{"https://github.com/o/r", actions, public, true},
		{"https://elsewhere.test/o/r", actions, "", false},
		{"/srv/o/r.git", "", "", false},
	} {
		t.Run(c.remote, func(t *testing.T) {
			for entry := range strings.FieldsSeq("GH_HOST= GITHUB_API_URL= GITHUB_SERVER_URL= " + c.env) {
				name, value, _ := strings.Cut(entry, "=")
				t.Setenv(name, value)
			}
			if api, variables := parse(c.remote).api(); api != c.api || slices.Contains(variables, "GITHUB_TOKEN") != c.getsToken {
				t.Errorf("got %q with %q", api, variables)
			}
		})
	}
}

func TestTheRecordSurvivesALongBody(t *testing.T) {
	for _, tasks := range []int{1, 10_000} {
		o := Offer{Tip: "0a1b"}
		for i := range tasks {
			o.Tasks = append(o.Tasks, message.Mark{ID: fmt.Sprint(i)})
		}
		want := recordOf(o)
		body := want.after(strings.Repeat("é", maxBody))
		got := readRecord(strings.ReplaceAll(body, "\n", "\r\n")) // as a browser saves it
		if len(body) > maxBody || !utf8.ValidString(body) || got.tip != o.Tip || !slices.Equal(got.keys, want.keys) {
			t.Errorf("%d tasks: %d bytes hold tip %q and %d keys", tasks, len(body), got.tip, len(got.keys))
		}
	}
}
