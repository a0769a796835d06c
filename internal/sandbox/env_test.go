package sandbox

import (
	"slices"
	"strings"
	"testing"
)

func TestEnvironmentIsAnAllowlist(t *testing.T) {
	eachAndOff(t, func(w *world) {
		dropped := []string{"OPENAI_API_KEY", "GOOGLE_CLOUD", "CARGO_REGISTRIES_MINE_TOKEN", "CARGO_TARGET_DIR", "PYTHONPATH", "GIT_DIR", "GOCACHE"}
		for _, name := range dropped {
			w.Setenv(name, "dropped")
		}
		for _, name := range []string{"https_proxy", "LC_PAPER", "RUSTFLAGS", "ASKED_TOKEN"} {
			w.Setenv(name, "passed")
		}
		w.Setenv("GOPRIVATE", "")
		w.Setenv("GOENV", w.file("goenv", "GOPRIVATE=saved\nGOBIN=dropped\n"))
		w.policy.Env, w.policy.Set = []string{"ASKED_TOKEN"}, []string{"SET=policy", "BOTH=policy"}
		got := w.run(w.open(), Command{Script: "env", Env: []string{"BOTH=command"}}).Output
		for _, want := range []string{
			"https_proxy=passed", "LC_PAPER=passed", "RUSTFLAGS=passed", "ASKED_TOKEN=passed", "GOPRIVATE=saved",
			"SET=policy", "BOTH=command", "GOCACHE=" + w.policy.Cache, "PATH=" + w.policy.Dir + "/.venv/bin:",
		} {
			if !strings.Contains(got, want) {
				w.Errorf("%s is missing", want)
			}
		}
		if strings.Contains(got, "dropped") {
			w.Errorf("too much passed:\n%s", got)
		}
	})
}

// A variable that is added to this list can make a project's tests behave
// otherwise than in its CI, so docs/projects.md has to give the reason.
func TestWhichVariablesOfSwarmsOwnTestsGet(t *testing.T) {
	each(t, func(w *world) {
		w.policy.Tests = true
		box := w.open()
		allowed := strings.Fields(`CI HOME TMPDIR PATH ROOT UV_LINK_MODE TAR_OPTIONS
			GOFLAGS GOPROXY GOPATH GEM_PATH CARGO_INSTALL_ROOT MAVEN_OPTS`)
		for name := range box.env {
			_, isUsers := box.host.passed[name]
			if !isUsers && caches[name] == "" && offlineSettings[name] == "" && !slices.Contains(allowed, name) {
				w.Errorf("tests get %s", name)
			}
		}
		w.policy.Tests = false
		w.works(w.open(), `echo "$CI $EDITOR ${NO_COLOR-unset}"`, "true true unset")
	})
}

func TestGoProxy(t *testing.T) {
	for _, c := range []struct {
		list    string
		network bool
		want    string
	}{
		{"https://example.com,direct", false, "file:///mod,https://example.com,direct"},
		{"https://example.com,direct", true, "https://example.com|file:///mod,direct"},
		{"https://example.com", true, "https://example.com|file:///mod"},
		{"off", true, "file:///mod,off"},
	} {
		if got := goProxy(c.list, "/mod", c.network); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestGitAndGoNeedNoSettings(t *testing.T) {
	each(t, func(w *world) {
		w.file("home/.gitconfig", "not a configuration")
		box := w.open()
		w.works(box, "git init -q && git add . && git commit -qm first && git status --short && git diff && git log --oneline", "first")
		w.works(box, "go mod init sample && go list unsafe", "unsafe")
	})
}
