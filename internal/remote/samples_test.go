package remote

import (
	"encoding/json"
	"time"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

// The release 03b8b59 wrote the files in testdata/format2 from the values in
// this file. They use every field that it could send. Do not write them again:
// a later format gets a folder of its own.

const (
	sampleBase  = "1111111111111111111111111111111111111111"
	sampleSince = "2222222222222222222222222222222222222222"
	sampleTip   = "3333333333333333333333333333333333333333"
)

var (
	sampleLimits = tasks.Limits{
		Attempts: 3, Steps: 40, Lines: 600, Bytes: 1 << 20,
		Time: 20 * time.Minute, Command: 2 * time.Minute, Check: 30 * time.Minute, Wait: 10 * time.Minute,
	}
	sampleSandbox = tasks.Sandbox{
		Network: true, Read: []string{"/data"}, Write: []string{"~/.tool"}, Env: []string{"REGION"},
		Copy: tasks.Globs{"*.local"},
	}
	sampleRefusal = &rules.Refusal{
		Reason: event.ReasonCheck, Detail: "The check fails.", Output: "FAIL", Final: true, GaveUp: true,
	}
)

// smallOrder has only what every order needs.
func smallOrder() *order {
	return &order{Format: 2, Repo: "/repo", Target: "main", Branch: "main", Job: worker.Job{
		Attempt: 1,
		File:    &tasks.File{Limits: sampleLimits},
		Brief:   agent.Brief{Task: tasks.Task{ID: "tidy", Run: "go mod tidy", Limits: sampleLimits}},
	}}
}

func fullOrder() *order {
	return &order{
		Format: 2, Repo: "https://example.com/a.git", Target: "main", Branch: "swarm/night",
		Tip: sampleTip, Base: []byte("a bundle"),
		Job: worker.Job{
			Attempt: 2, Base: sampleBase, Since: sampleSince, Ahead: true, Relief: true,
			Checked: &proof.Checked{
				Commit: sampleTip, Failure: sampleRefusal, Modified: []string{"go.sum"}, Created: []string{"cover.out"},
				Passed:  results.Passed{{Runner: results.Go, File: "a_test.go", Suite: "text", Name: "TestSlug"}: 2},
				NoTests: true, Took: 3 * time.Second, CPU: 5 * time.Second,
			},
			File:  fullFile(),
			Brief: fullBrief(),
			Scope: rules.Scope{
				Owns: tasks.Globs{"text/slug.go"}, Extends: tasks.Globs{"README.md"}, Written: tasks.Globs{"{item}"},
				Protect: tasks.Globs{"**/.env"}, Tests: tasks.Globs{"**/*_test.go"},
				TaskFile: "tasks.yaml", Check: "make test", Lines: 600, Bytes: 1 << 20, Flags: true, Approved: true,
				Peers: []rules.Peer{{ID: "words", Owns: tasks.Globs{"text/words.go"}, Goal: "1abc"}},
				Trust: []string{"slug"}, Seen: []string{"words"},
			},
		},
	}
}

func fullFile() *tasks.File {
	return &tasks.File{
		Land: "pr", PRPrefix: "bot/", Trailers: []string{"Team: text"}, Check: "make test", Proof: "required", Checks: 2,
		Setup:    &tasks.Setup{Run: "make deps", Inputs: tasks.Globs{"go.mod"}},
		Services: []tasks.Service{{Run: "redis-server", Ready: "redis-cli ping"}},
		Protect:  tasks.Globs{"**/.env"},
		Tests:    tasks.Globs{"**/*_test.go"},
		Limits:   sampleLimits,
		Budget:   tasks.Budget{Tokens: 1000, Cost: 2.5},
		Sandbox:  sampleSandbox,
		Commands: tasks.Commands{Allow: []string{"go"}, Deny: []string{"rm"}},
		Review:   "outside",
		Agents: map[string]tasks.Agent{
			"outside": {Command: "./agent.sh", ACP: "./agent.sh --acp", Sandbox: sampleSandbox},
			"default": {
				Model: "m", BaseURL: "https://example.com#0123", APIKeyEnv: "MY_KEY", API: "chat", ToolCalls: "text",
				Stream: new(false), Temperature: new(0.5), MaxTokens: 4096, Reasoning: "low", Instructions: "Be brief.",
				Headers: map[string]string{"X-Team": "text"}, ExtraBody: json.RawMessage(`{"seed":1}`),
				Price: &tasks.Price{Input: 1, Cached: new(0.1), Output: 4},
				Tools: []string{"docs"}, For: tasks.Globs{"text"},
			},
		},
		Tools: map[string]tasks.Tool{"docs": {
			Run: "./docs.sh", MCP: "./server", Agent: "outside", Description: "Reads the docs.",
			Parameters: json.RawMessage(`{"type":"object"}`),
		}},
	}
}

func fullBrief() agent.Brief {
	return agent.Brief{
		Task: tasks.Task{
			ID: "slug", Goal: "Add Slug.", Owns: tasks.Globs{"text/slug.go"}, Extends: tasks.Globs{"README.md"},
			Needs: []string{"words"}, Test: "go test ./text", Agent: []string{"default"}, Repeat: true,
			Limits: sampleLimits, Sandbox: sampleSandbox, Trailers: []string{"Closes: #7"}, Item: "text/slug.go",
			Each: &tasks.Each{Run: "ls text", Sandbox: sampleSandbox, Limit: 50},
			Box:  tasks.Box{Whole: "a-1", Place: "b-1", Text: "c", Parent: true},
		},
		Check: "make test", Protect: tasks.Globs{"**/.env"}, Guide: "Use tabs.",
		Needs:  []agent.Note{{Task: "words", Text: "Words splits a text."}},
		Landed: []agent.Note{{Task: "count", Text: "Add Count"}},
		Held:   []agent.Note{{Task: "link", Text: "post/link.go"}},
		Earlier: &agent.Earlier{
			Reason: event.ReasonConflict, Detail: "It conflicts.", Output: "CONFLICT", Diff: "+old", Carry: "+kept",
		},
	}
}

func sampleJournal() []entry {
	return []entry{
		{Base: sampleBase},
		{Delivery: 1, Worker: "one"},
		{Delivery: 1, Worker: "one", Event: &event.Event{
			Kind: event.Said, Phase: event.Working, Role: event.Call, Agent: "default", Name: "search", Text: "Slug",
			OK: true, OfCheck: true, Usage: event.Usage{InputTokens: 30, CachedTokens: 20, OutputTokens: 10, Cost: 0.25},
		}},
		{Stop: true},
		{Delivery: 1, Worker: "one", Ending: &ending{Refusal: &rules.Refusal{Reason: event.ReasonAgent}}},
		{Delivery: 2, Worker: "two", Ending: &ending{
			Bundle: true, Refusal: sampleRefusal, Error: "no key", Stopped: true, Deadly: true,
			Limit: &quota.Limit{Agent: "default", Words: "Try later.", After: time.Hour, Waited: time.Minute},
		}},
	}
}
