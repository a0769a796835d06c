//go:build integration

package main

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
	"go.yaml.in/yaml/v3"

	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
)

// TestToolchains lands a task on projects that need no download.
func TestToolchains(t *testing.T) {
	if !offline(t) {
		rerunOffline(t)
		return
	}
	landOnEach(t, []string{"PIP_NO_INDEX=1"}, map[string]string{
		"go": "go", "npm": "npm", "cargo": "cargo", "unittest": "python3", "cmake": "cmake", "ruby": "bundle",
	})
}

// TestToolchainsThatDownload lands a task on projects whose setup needs its package registry.
func TestToolchainsThatDownload(t *testing.T) {
	// The machine's own variables name its proxy and its certificates.
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "HOME=") || strings.HasPrefix(entry, "XDG_")
	})
	landOnEach(t, env, map[string]string{"pytest": "python3", "uv": "uv", "poetry": "poetry", "maven": "mvn"})
}

// landOnEach lands a task on projects in testdata/toolchains, with the detected setup
// and check. Programs maps each project to the program that it needs. An archive's
// comment gives the task's test. The model writes the files below change/ and runs
// that test, so whatever the toolchain leaves behind is there when the change is taken.
func landOnEach(t *testing.T, env []string, programs map[string]string) {
	server, err := scripted.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)

	for name, program := range programs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if _, err := exec.LookPath(program); err != nil {
				t.Skip(err)
			}
			archive, err := txtar.ParseFile("testdata/toolchains/" + name + ".txtar")
			if err != nil {
				t.Fatal(err)
			}
			files := scratch.Files{}
			var steps []scripted.Step
			var changed []string
			for _, file := range archive.Files {
				if path, ok := strings.CutPrefix(file.Name, "change/"); ok {
					steps = append(steps, scripted.Call("write_file", "path", path, "content", string(file.Data)))
					changed = append(changed, path)
				} else {
					files[file.Name] = string(file.Data)
				}
			}
			s := newSite(t, files)
			var given struct{ Check, Test string }
			s.must(yaml.Unmarshal(archive.Comment, &given))
			script := server.Script(name, append(steps,
				scripted.Call("run_command", "command", given.Test+" && echo it 'passes'"),
				scripted.Call("finish", "summary", "Add quadruple")))

			tasks := fmt.Sprintf("tasks: [{goal: Add quadruple, test: %q}]\n", given.Test)
			if given.Check != "" {
				tasks += "check: " + given.Check + "\n"
			}
			model := []string{"SWARM_MODEL=" + name, "OPENAI_BASE_URL=" + server.URL(), "OPENAI_API_KEY=" + testKey}
			s.landProven(tasks, slices.Concat(env, model), changed...)

			requests := script.Requests()
			if result := requests[len(requests)-1].Results[len(steps)]; !strings.Contains(result, "it passes") {
				t.Errorf("in the worker's shell, the test gave:\n%s", result)
			}
		})
	}
}
