//go:build integration

package report

import (
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.com/swarm/internal/runlog"
)

// browse opens a run's page in headless Chromium, and returns the document and the browser's log.
func browse(t *testing.T, l *runlog.Log, flags ...string) (dom, log string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "run.html")
	ok(t, Save(path, l))
	flags = append(flags, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--enable-logging=stderr", "--user-data-dir="+t.TempDir())
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox") // Chromium will not start as root without it
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "chromium", append(flags, "file://"+path)...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("chromium: %v\n%s", err, &stderr)
	}
	return string(out), stderr.String()
}

func TestBrowserTakesHostileTextForText(t *testing.T) {
	dom, log := browse(t, hostileRun(t), "--dump-dom")
	holds(t, dom, "<title>swarm: 1 failed</title>", "&lt;script&gt;")
	lacks(t, dom, "<script", "<img")
	lacks(t, log, "Content Security Policy")
}

// The background is ours only if the policy's hash admits the style sheet.
func TestBrowserStylesThePageInBothSchemes(t *testing.T) {
	for scheme, want := range map[string][3]uint32{"0": {0x0d, 0x11, 0x17}, "1": {0xf6, 0xf7, 0xf9}} {
		shot := filepath.Join(t.TempDir(), "shot.png")
		browse(t, sampleRun(t), "--blink-settings=preferredColorScheme="+scheme, "--screenshot="+shot)
		f, err := os.Open(shot)
		ok(t, err)
		picture, err := png.Decode(f)
		f.Close()
		ok(t, err)
		if r, g, b, _ := picture.At(2, 2).RGBA(); [3]uint32{r >> 8, g >> 8, b >> 8} != want {
			t.Errorf("scheme %s has the background %v", scheme, picture.At(2, 2))
		}
	}
}
