package sandbox

import (
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestRegistriesArePassedOnWithoutCredentials(t *testing.T) {
	each(t, func(w *world) {
		w.file("home/.npmrc", "@shop:registry=https://me:hunter2@npm.example.com/\n//npm.example.com/:_authToken=hunter2\n")
		if got := w.run(w.open(), Command{Script: "cat ~/.npmrc"}).Output; got != "@shop:registry=https://npm.example.com/\n" {
			w.Errorf("got %q", got)
		}
		host := &Host{w.confinement, survey()}
		if got := host.Withheld(w.Context(), "npm ci", nil); len(got) != 1 || !strings.Contains(got[0], "~/.npmrc") {
			w.Errorf("got %q", got)
		}
		if got := append(host.Withheld(w.Context(), "cargo fetch", nil), host.Withheld(w.Context(), "npm ci", []string{"~/.npmrc"})...); len(got) > 0 {
			w.Errorf("nothing is lost, yet %q", got)
		}
		w.policy.Read, w.policy.Home = []string{"~/.npmrc"}, w.root+"/lasting"
		w.works(w.open(), "cat ~/.npmrc", "_authToken")
	})
}

func TestHintsAreTrue(t *testing.T) {
	each(t, func(w *world) {
		box := w.open()
		for script, want := range map[string]string{
			"echo ModuleNotFoundError: No module named shop; false": "",
			"no-such-program": "no-such-program is not on PATH; install it, or have setup do so",
		} {
			if got := w.run(box, Command{Script: script}).Hint; got != want {
				w.Errorf("%s: got %q", script, got)
			}
		}
	})
}

func TestProgressTellsWholeLines(t *testing.T) {
	c, lines := newProgress(), make(chan string)
	defer c.report(time.Millisecond, func(line string) { lines <- line })()
	for _, step := range [][2]string{{"one\n\n", "one"}, {strings.Repeat("long\n", 50) + "10%\r20%\rhalf a ke", "20%"}, {"y\n", "half a key"}} {
		_, _ = c.Write([]byte(step[0]))
		if got := <-lines; got != step[1] {
			t.Errorf("got %q, want %q", got, step[1])
		}
	}
}

func TestAMirrorsCertificateGoesWithItsAddress(t *testing.T) {
	each(t, func(w *world) {
		pem := w.file("home/.config/pip/company.pem", "an authority\n")
		w.file("home/.config/pip/pip.conf", "[global]\nindex-url = https://pip.example.com\ncert = ~/.config/pip/company.pem\n")
		w.file("home/both.pem", "an authority and a PRIVATE KEY\n")
		w.file("home/.npmrc", "registry=https://npm.example.com/\ncafile=${HOME}/both.pem\n")
		w.file("home/yarn.pem", "another\n")
		w.file("home/.yarnrc", "cafile \""+w.home+"/yarn.pem\"\n")

		box := w.open()
		w.works(box, `cat "$(sed -n 's/^cert = //p' ~/.config/pip/pip.conf)"`, "an authority")
		w.works(box, `cat "$(cut -d '"' -f 2 ~/.yarnrc)"`, "another")
		for _, hidden := range []string{w.home + "/both.pem", filepath.Dir(pem) + "/pip.conf"} {
			if w.run(box, Command{Script: "cat " + hidden}).OK() {
				w.Errorf("%s can be read", hidden)
			}
		}
		host := &Host{confinement: w.confinement, machine: survey()}
		if got := host.Withheld(w.Context(), "pip install a && npm ci", nil); len(got) != 1 || !strings.Contains(got[0], "~/.npmrc") {
			w.Errorf("got the warnings %q", got)
		}
	})
}
