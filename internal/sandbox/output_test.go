package sandbox

import (
	"io"
	"strings"
	"testing"
	"time"
)

func TestEveryKindOfOutputIsRedactedBeforeItIsCut(t *testing.T) {
	const key = "made-up-5b1f0c77e2a94d3681aa90c4e7d2f135"
	// The key is printed in two writes, across the place where long output is cut.
	text := `printf '%014980d%s' 0 ` + key[:30] + `; printf '%s%040000d' ` + key[30:] + ` 0`
	w := newWorld(t, confinement{})
	t.Setenv("SERVICE_TOKEN", key)
	w.file("home/.cache/swarm/worktrees/1/leak", text)
	const script = "sh leak"
	box := w.open()

	outputs := map[string]string{"a command": w.run(box, Command{Script: script}).Output}
	var stdout strings.Builder
	w.run(box, Command{Script: script, Stdout: &stdout})
	outputs["standard output"] = stdout.String()
	pipe, err := box.Pipe(t.Context(), Command{Script: "exec >&2; " + script + "; exit 1"})
	w.must(err)
	_, err = io.ReadAll(pipe)
	if err == nil {
		t.Fatal("the piped command did not fail")
	}
	outputs["a piped command"] = err.Error()
	failure, err := box.Serve(t.Context(), Service{Run: script + "; exit 1", Ready: "false", Limit: time.Minute})
	w.must(err)
	outputs["a service"] = failure.Output

	for kind, output := range outputs {
		if strings.Contains(output, key[:12]) || !strings.Contains(output, "0[redacted]0") {
			t.Errorf("%s: got %q", kind, strings.ReplaceAll(output, "00", ""))
		}
	}
}
