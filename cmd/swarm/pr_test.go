package main

import (
	"cmp"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"example.com/swarm/internal/sample/scratch"
)

// TestPullRequests runs the stories in testdata/pr. Each starts in a checkout of
// the sample project whose origin looks like acme/shop on a forge, with a token
// for it and a task file that has the task a. It has these commands:
//
//	task ID [KEYS]      add a task that writes the file ID
//	forge show          print each pull request
//	forge squash        merge the open one as one commit with no trailers
//	forge merge         merge it by a fast-forward
//	forge adopt BRANCH FILE  open one for BRANCH, with FILE as its body
//	forge close         close it
//	forge describe TEXT replace its body
//	forge mode MODE     see [fakeForge]
func TestPullRequests(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/pr",
		RequireExplicitExec: true,
		Setup:               prSetUp,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": cmdExits, "landed": cmdLanded, "push": cmdPush, "task": prCmdTask, "forge": prCmdForge,
		},
	})
}

func prSetUp(env *testscript.Env) error {
	remote, checkout, err := scratch.New(env.WorkDir, sample)
	if err != nil {
		return err
	}
	forge := &fakeForge{remote: remote, fork: scratch.Repo(filepath.Join(env.WorkDir, "fork.git"))}
	server := httptest.NewServer(forge.handler())
	env.Defer(server.Close)
	env.Values["forge"], env.Cd = forge, string(checkout)
	env.Vars = append(env.Vars, "GIT_ALLOW_PROTOCOL=file", "GITHUB_TOKEN="+forgeToken, "GITHUB_API_URL="+server.URL+"/api/v3",
		"FORGE="+server.Listener.Addr().String(), "PATH="+filepath.Join(env.WorkDir, "bin")+":"+env.Getenv("PATH"))

	const url = "https://forge.invalid/acme/shop.git"
	for key, value := range map[string]string{"remote.origin.url": url, "url." + string(remote) + ".insteadOf": url} {
		if _, err := checkout.Git("config", key, value); err != nil {
			return err
		}
	}
	return cmp.Or(setUpStory(env), scratch.Repo(env.WorkDir).Write(scratch.Files{
		"checkout/tasks.yaml": "check: sh check.sh\nland: pr\ntasks:\n" + prTask("a"),
		"bin/gh":              "#!/bin/sh\ntest \"$*\" = \"auth token --hostname $LOGGED_IN_TO\" && echo " + forgeToken + "\n",
	}))
}

func prTask(id string, keys ...string) string {
	return fmt.Sprintf("  - {id: %s, goal: Write %[1]s, run: echo x >> %[1]s, owns: %[1]s, %s}\n", id, strings.Join(keys, " "))
}

func prCmdTask(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs("tasks.yaml"), []byte(ts.ReadFile("tasks.yaml")+prTask(args[0], args[1:]...)), 0o600))
}

func prCmdForge(ts *testscript.TestScript, _ bool, args []string) {
	f := ts.Value("forge").(*fakeForge)
	f.mu.Lock()
	defer f.mu.Unlock()
	switch args[0] {
	case "show":
		fmt.Fprintln(ts.Stdout(), len(f.pulls), "pull requests")
		for _, p := range f.pulls {
			fmt.Fprintf(ts.Stdout(), "#%d %s, %d edits, %s into %s: %s\n%s\n", p.Number, p.State, p.edits, p.Head.Ref, p.Base.Ref, p.Title, p.Body)
		}
	case "squash", "merge":
		ts.Check(f.merge(args[0] == "squash"))
	case "adopt":
		f.pulls = append(f.pulls, &fakePull{Number: 1, State: "open", Body: ts.ReadFile(args[2]), Head: fakeRef{Ref: args[1]}, Base: fakeRef{Ref: "main"}})
	case "close":
		f.open().State = "closed"
	case "describe":
		f.open().Body = args[1]
	case "mode":
		f.mode = args[1]
	default:
		ts.Fatalf("forge cannot %s", args[0])
	}
}
