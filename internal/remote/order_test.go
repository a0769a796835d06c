package remote

import (
	"errors"
	"strings"
	"testing"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

const secret = "s3cr3t&71c0ffee"

func orderFor(job worker.Job, url string) (*order, error) {
	return newOrder(Run{Target: &gitops.Target{URL: url, Branch: "main"}, Branch: "main", Keys: agent.Keys(job.File.Agents)}, job)
}

func TestAnOrderHoldsNoKey(t *testing.T) {
	t.Setenv("SOME_TOKEN", secret)
	job := jobFor(strings.ReplaceAll(`
repo: https://me:hidden@example.com/a.git
agents:
  default: {model: m, base_url: "https://me:hidden@example.com/hidden?key=hidden", instructions: SECRET, tools: [docs]}
  unused: {model: m, headers: {Authorization: Bearer hidden}}
tools:
  docs: {mcp: "https://example.com/hidden/mcp?key=hidden"}
tasks: [Use SECRET]`, "SECRET", secret))
	job.Brief.Task.ID = "one"
	job.Brief.Needs, job.Brief.Earlier = []agent.Note{{Text: secret}}, &agent.Earlier{Output: secret, Diff: secret}
	for address, want := range map[string]string{
		"https://me:hidden@example.com/a.git?token=hidden": "https://example.com/a.git",
		"https://me:hid%den@example.com/a.git":             "https://example.com/a.git",
		"ssh://git:hidden@example.com/a.git":               "ssh://git@example.com/a.git",
		"git@example.com:a.git":                            "git@example.com:a.git",
	} {
		data := must(orderFor(job, address)).encode()
		if o := must(decodeOrder(data)); o.Repo != want || strings.Contains(string(data), "hidden") || strings.Contains(string(data), "71c0ffee") {
			t.Errorf("%s: %s", address, data)
		}
	}
	if job.Brief.Needs[0].Text != secret || job.File.Repo == "" {
		t.Error("the caller's job was changed")
	}
	for _, yaml := range []string{
		"agents: {default: {model: m, headers: {X-Api-Key: short}}}", "agents: {default: {model: m, headers: {Cookie: id=4f9a1c77e2}}}",
		"agents: {default: {model: m, extra_body: {auth: '" + secret + "'}}}", "check: login '" + secret + "'",
	} {
		if _, err := orderFor(jobFor(yaml+"\ntasks: [Do it]"), "/repo"); err == nil || strings.Contains(err.Error(), secret) {
			t.Errorf("%s: %v", yaml, err)
		}
	}
}

func TestAWorkerSurvivesBadOrders(t *testing.T) {
	r := newRig(t)
	r.serve()
	must(r.conn.js.Publish(t.Context(), queueSubject, []byte("no ticket >")))
	for name, spoil := range map[string]func(*order){
		"newer":   func(o *order) { o.Format++ },
		"file":    func(o *order) { o.Job.File = nil },
		"attempt": func(o *order) { o.Job.Attempt = 0 },
		"agent":   func(o *order) { o.Job.Brief.Task.Run = "" },
		"limits":  func(o *order) { o.Job.Brief.Task.Limits = tasks.Limits{} },
		"base":    func(o *order) { o.Job.Base = "--all" },
		"branch":  func(o *order) { o.Branch = "a:b" },
		"option":  func(o *order) { o.Repo = "--help" },
		"helper":  func(o *order) { o.Repo = "helper::address" },
	} {
		job := r.job("true")
		o := must(newOrder(r.run, job))
		spoil(o)
		f := &follower{journal: journal{conn: r.conn, job: "bad." + name}, client: r.Client, order: o, asked: job, link: worker.Link{Emit: func(event.Event) {}}}
		refused(t, must(f.run(t.Context())).Refusal, event.ReasonSetup, "cannot read the job")
	}
	if _, err := decodeOrder([]byte(`{"Newer": true}`)); err == nil || !strings.Contains(err.Error(), "Newer") {
		t.Errorf("an unknown setting got %v", err)
	}
}

func TestAllowance(t *testing.T) {
	t.Setenv("HOME", "/home/worker")
	t.Setenv("OPENAI_BASE_URL", "https://own.example/v1")
	wide := Allowance{
		Sandbox: tasks.Sandbox{Network: true, Read: []string{"/data/"}, Write: []string{"/home/worker/.tool"}, Env: []string{"REGION"}, Copy: tasks.Globs{"*.local"}},
		Models:  []string{"OTHER_KEY=https://other.example/v1", "http://local.example/v1?a=b"},
		MCP:     []string{"https://me:pass@mcp.example/tools"},
	}
	const plain, never = "", "!"
	agentWith := func(settings string) string { return "agents: {default: {model: m, " + settings + "}}" }
	mcp := func(address string) string { return agentWith("tools: t") + "\ntools: {t: {mcp: '" + address + "'}}" }
	// A flag after never is not enough even in the wide allowance.
	for yaml, flag := range map[string]string{
		"setup: make":                            plain,
		mcp("./server"):                          plain,
		agentWith("api_key_env: OPENAI_API_KEY"): plain,
		agentWith("base_url: 'https://own.example/v1/', api_key_env: OPENAI_API_KEY"):    plain,
		"agents: {unused: {model: m, api_key_env: OTHER_KEY, sandbox: {network: true}}}": plain,

		"sandbox: {network: true}":                                                "--allow-network",
		"sandbox: {read: [/data, ~/.tool]}":                                       "--allow-read /data",
		"sandbox: {env: REGION}":                                                  "--allow-env REGION",
		"sandbox: {copy: ['*.local', '!a.local']}":                                "--allow-copy *.local",
		"agents: {default: {command: tool, sandbox: {write: ~/.tool}}}":           "--allow-write ~/.tool",
		agentWith("base_url: 'http://local.example/v1?a=b'"):                      "--allow-model",
		agentWith("base_url: 'https://other.example/v1', api_key_env: OTHER_KEY"): "--allow-model OTHER_KEY=URL",
		mcp("https://mcp.example/tools"):                                          "--allow-mcp",

		"sandbox: {write: /data}":           never + "--allow-write /data",
		"sandbox: {read: /data/.ssh}":       never + "--allow-read /data/.ssh",
		"sandbox: {env: OPENAI_API_KEY}":    never + "--allow-env OPENAI_API_KEY",
		mcp("https://mcp.example/admin"):    never + "--allow-mcp",
		agentWith("api_key_env: OTHER_KEY"): never + "--allow-model OTHER_KEY=URL",
		agentWith("base_url: 'https://other.example/v1', api_key_env: OPENAI_API_KEY"):  never + "--allow-model OPENAI_API_KEY=URL",
		"review: judge\nagents: {judge: {model: m, base_url: 'https://third.example'}}": never + "--allow-model",
	} {
		flag, beyond := strings.CutPrefix(flag, never)
		for allowance, denied := range map[*Allowance]bool{{}: flag != plain, &wide: beyond} {
			o := must(orderFor(jobFor(yaml+"\ntasks: [Do it]"), "/repo"))
			err := allowance.admit(o)
			if d, _ := errors.AsType[*denial](err); (err != nil) != denied || denied && !strings.HasPrefix(d.flag, flag) {
				t.Errorf("%s, under %+v: %v", yaml, *allowance, err)
			}
			if err == nil && strings.Contains(string(o.encode()), "#") {
				t.Errorf("%s: an alias is left in %s", yaml, o.encode())
			}
		}
	}
}
