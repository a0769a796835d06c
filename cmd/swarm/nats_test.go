package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
)

// natsWorld is a NATS server, a model, a repository and the processes on them.
type natsWorld struct {
	testing.TB
	options          server.Options
	server           *server.Server
	flags            []string // for every process
	program          string   // for the next process
	model            *scripted.Server
	remote, checkout scratch.Repo
}

func natsMust[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func natsNew(t testing.TB, options *server.Options) *natsWorld {
	w := &natsWorld{TB: t, program: "swarm", model: natsMust(scripted.Start())}
	t.Cleanup(w.model.Close)
	var err error
	if w.remote, w.checkout, err = scratch.New(t.TempDir(), scratch.Files{".gitignore": "*.local\n"}); err != nil {
		t.Fatal(err)
	}
	if options != nil {
		w.options = *options.Clone()
	}
	o := &w.options
	o.Host, o.Port, o.JetStream, o.StoreDir, o.NoSigs = "127.0.0.1", server.RANDOM_PORT, true, t.TempDir(), true
	w.restart()
	t.Cleanup(func() { w.server.Shutdown() })
	w.flags = []string{"--nats", w.server.ClientURL()}
	return w
}

// restart starts the server, on the port and the disk that it had.
func (w *natsWorld) restart() {
	if w.server != nil {
		w.server.Shutdown()
		w.server.WaitForShutdown()
	}
	w.server = natsMust(server.NewServer(w.options.Clone()))
	if w.server.Start(); !w.server.ReadyForConnections(time.Minute) {
		w.Fatal("NATS did not start")
	}
	w.options.Port = w.server.Addr().(*net.TCPAddr).Port
}

// natsProcess is swarm on a machine of its own: it has its own home and cache.
type natsProcess struct {
	testing.TB
	cmd    *exec.Cmd
	stdout strings.Builder
	ended  chan struct{}

	mu     sync.Mutex
	stderr []byte
	wrote  chan struct{}
}

func (w *natsWorld) start(env []string, args ...string) *natsProcess {
	p := &natsProcess{TB: w.TB, cmd: exec.Command(w.program, slices.Concat(args, w.flags)...), ended: make(chan struct{}), wrote: make(chan struct{}, 1)}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = string(w.checkout), &p.stdout, p
	p.cmd.Env = append(env, "PATH="+os.Getenv("PATH"), "HOME="+w.TempDir(), "GIT_CONFIG_NOSYSTEM=1", "GORACE=atexit_sleep_ms=0")
	if err := p.cmd.Start(); err != nil {
		w.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait()
		close(p.ended)
	}()
	w.Cleanup(func() {
		if p.kill(); w.Failed() {
			w.Logf("swarm %s:\n%s", args, p.stderr)
		}
	})
	return p
}

// worker starts a worker whose key ends in name.
func (w *natsWorld) worker(name string, flags ...string) *natsProcess {
	env := []string{"OPENAI_BASE_URL=" + w.model.URL(), "OPENAI_API_KEY=" + testKey + name, "SWARM_MODEL=m", "OTHER_KEY=other-" + testKey, "REGION=north"}
	p := w.start(env, append([]string{"worker"}, flags...)...)
	p.await("is listening")
	return p
}

// run starts a coordinator, which has no key.
func (w *natsWorld) run(yaml string, flags ...string) *natsProcess {
	file := filepath.Join(w.TempDir(), "tasks.yaml")
	if err := os.WriteFile(file, []byte("check: 'true'\n"+yaml), 0o600); err != nil {
		w.Fatal(err)
	}
	return w.start(nil, append([]string{"run", file, "--json"}, flags...)...)
}

func (w *natsWorld) landed(want ...string) {
	w.Helper()
	if got := natsMust(landedOn(w.remote)); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		w.Errorf("landed %q, want %q", got, want)
	}
}

// gate returns a step that waits, and channels that say it has begun and let it go on.
func (w *natsWorld) gate(step scripted.Step) (gated scripted.Step, reached chan struct{}, open func()) {
	reached, opened := make(chan struct{}, 100), make(chan struct{})
	open = sync.OnceFunc(func() { close(opened) })
	w.Cleanup(open)
	return scripted.After(func() {
		reached <- struct{}{}
		<-opened
	}, step), reached, open
}

func natsWait(t testing.TB, c <-chan struct{}, what string) {
	t.Helper()
	select {
	case <-c:
	case <-time.After(2 * time.Minute):
		t.Fatalf("gave up waiting for %s", what)
	}
}

func (p *natsProcess) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stderr = append(p.stderr, data...)
	select {
	case p.wrote <- struct{}{}:
	default:
	}
	return len(data), nil
}

func (p *natsProcess) said(words string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return strings.Contains(string(p.stderr), words)
}

func (p *natsProcess) await(words string) {
	p.Helper()
	for !p.said(words) {
		select {
		case <-p.ended:
			if !p.said(words) {
				p.Fatalf("ended without saying %q", words)
			}
		case <-p.wrote:
		case <-time.After(2 * time.Minute):
			p.Fatalf("gave up waiting for %q", words)
		}
	}
}

func (p *natsProcess) signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) }

func (p *natsProcess) kill() {
	p.signal(syscall.SIGKILL)
	<-p.ended
}

// exits waits for the process to end with a status, and returns its report.
func (p *natsProcess) exits(status int) (report event.Report) {
	p.Helper()
	natsWait(p, p.ended, "the process to end")
	if got := p.cmd.ProcessState.ExitCode(); got != status {
		p.Fatalf("exit status %d, want %d\n%s", got, status, &p.stdout)
	}
	_ = json.Unmarshal([]byte(p.stdout.String()), &report) // a worker has none
	return report
}

func natsWrite(path, content string) scripted.Step {
	return scripted.Call("write_file", "path", path, "content", content)
}

func natsFinish(path, content string) scripted.Step {
	return scripted.Together(natsWrite(path, content), scripted.Call("finish", "summary", "Write "+path))
}

func natsTasks(n int, more string) (yaml string, ids []string) {
	yaml = "tasks:\n"
	for i := range n {
		ids = append(ids, fmt.Sprintf("t%02d", i))
		yaml += fmt.Sprintf("- {id: %[1]s, goal: Write %[1]s now, owns: %[1]s, %s}\n", ids[i], more)
	}
	return yaml, ids
}

func TestNATSWorkersBuildOnQueuedChanges(t *testing.T) {
	t.Parallel()
	w, gate := natsNew(t, nil), t.TempDir()
	w.worker("only", "--allow-read", gate)
	file := filepath.Join(t.TempDir(), "tasks.yaml")
	natsMust(0, os.WriteFile(file, fmt.Appendf(nil, `
check: until test ! -e a -o -e %s/open; do sleep 0.01; done
sandbox: {read: %[1]s}
tasks: [{id: a, goal: g, owns: a, run: echo 1 > a}, {id: b, goal: g, owns: a, run: grep 1 a && echo 2 > a}]`, gate), 0o600))
	run := w.start(nil, "run", file)
	run.await("b: queued")
	natsMust(0, os.WriteFile(gate+"/open", nil, 0o600))
	run.exits(0)
	w.landed("a", "b")
}

const natsOneTask = "tasks: [{id: one, goal: Write it}]"

func TestNATSSixtyTasksLandOnceThroughFaults(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	workers := map[string]*natsProcess{}
	for _, name := range []string{"killed", "frozen", "steady"} {
		workers[name] = w.worker(name, "--workers", "2")
	}
	var (
		mu                sync.Mutex
		requests          int
		struck            = map[string]string{} // a worker's name to the task that it had then
		halfway, takeover = make(chan struct{}), make(chan struct{}, 60)
		goal              = regexp.MustCompile(`Write (t\d+) now`)
	)
	w.model.Handle("m", func(r scripted.Request) scripted.Reply {
		mu.Lock()
		defer mu.Unlock()
		id, name := goal.FindStringSubmatch(r.Prompt)[1], strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "+testKey)
		if requests++; requests == 30 {
			close(halfway)
		}
		if fault, ok := map[string]syscall.Signal{"killed": syscall.SIGKILL, "frozen": syscall.SIGSTOP}[name]; ok && requests > 6 && struck[name] == "" {
			struck[name] = id
			workers[name].signal(fault)
			return natsFinish(id, "late\n")(r)
		}
		if id == struck["frozen"] {
			takeover <- struct{}{}
		}
		return natsFinish(id, "good\n")(r)
	})
	yaml, ids := natsTasks(60, "limits: {attempts: 1}")
	run := w.run(yaml, "--workers", "8")
	natsWait(t, halfway, "half of the tasks")
	w.restart()
	natsWait(t, takeover, "the frozen worker's task to move")
	workers["frozen"].signal(syscall.SIGCONT)
	workers["frozen"].await("dropped")

	for _, task := range run.exits(0).Tasks {
		if task.Status != event.Landed || task.Attempts != 1 || task.Tokens() == 0 {
			t.Errorf("%+v", task)
		}
	}
	w.landed(ids...)
	if late, _ := w.remote.Git("grep", "late", "main"); late != "" {
		t.Errorf("a late result landed: %s", late)
	}
	mu.Lock()
	defer mu.Unlock()
	if requests > 64 || len(struck) != 2 { // each of the two may have lost two jobs
		t.Errorf("%d requests, with faults in %v", requests, struck)
	}
}

func TestNATSRestartedCoordinatorPicksUpItsJob(t *testing.T) {
	t.Parallel()
	for _, state := range []string{"under way", "finished"} {
		t.Run(state, func(t *testing.T) {
			w := natsNew(t, nil)
			step, reached, open := w.gate(natsFinish("file", "first\n"))
			script := w.model.Script("m", []scripted.Step{step}, []scripted.Step{natsFinish("file", "second\n")})
			const yaml = "tasks: [{id: one, goal: Write it, repeat: true}]"
			worker, first := w.worker("a"), w.run(yaml)
			natsWait(t, reached, "the model")
			first.kill()
			if state == "finished" {
				open()
				worker.await("one: finished")
				w.restart()
			}
			if err := pushFromElsewhere(w.remote, scratch.Files{"other": "meanwhile\n"}); err != nil {
				t.Fatal(err)
			}
			second := w.run(yaml)
			second.await("picked up")
			open()
			if task := second.exits(0).Tasks[0]; task.Tokens() == 0 || script.Conversations() != 1 {
				t.Errorf("%+v, after %d conversations", task, script.Conversations())
			}
			w.run(yaml).exits(0) // a later run gets nothing of the old job
			w.landed("one", "one")
		})
	}
}

func TestNATSServerThatComesBackEmpty(t *testing.T) {
	t.Parallel()
	disk := t.TempDir()
	w := natsNew(t, nil)
	step, reached, _ := w.gate(scripted.Text("too late"))
	w.model.Script("m", []scripted.Step{step, natsFinish("file", "text\n")})
	worker, run := w.worker("a"), w.run("limits: {attempts: 1}\n"+natsOneTask)
	natsWait(t, reached, "the model")
	w.options.StoreDir = disk
	w.restart()
	worker.await("dropped")
	run.exits(0)
	w.landed("one")
}

func TestNATSCoordinatorsAtOnce(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	step, reached, open := w.gate(natsFinish("file", "text\n"))
	w.model.Handle("m", step)
	w.worker("a")
	var runs []*natsProcess
	for range 3 {
		runs = append(runs, w.run(natsOneTask))
		natsWait(t, reached, "the model")
	}
	runs[0].signal(syscall.SIGINT) // which is nothing to the others
	runs[0].exits(exitInterrupted)
	open()
	runs[1].exits(0)
	runs[2].exits(0)
	w.landed("one")
}

func TestNATSInterruptBringsBackUnfinishedWork(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	step, reached, _ := w.gate(scripted.Text("too late"))
	w.model.Script("m", []scripted.Step{natsWrite("draft", "half done\n"), step})
	worker, run := w.worker("a"), w.run(natsOneTask)
	natsWait(t, reached, "the model")
	run.signal(syscall.SIGINT)
	task := run.exits(exitInterrupted).Tasks[0]
	if patch, _ := os.ReadFile(task.Patch); task.Status != event.Cancelled || !strings.Contains(string(patch), "+half done") {
		t.Errorf("%+v\n%s", task, patch)
	}
	worker.await("one: stopped")
}

func TestNATSBudgetStopsTheNextRequest(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	script := w.model.Script("m", []scripted.Step{natsWrite("draft", "half done\n"), natsFinish("draft", "done\n")})
	w.worker("a")
	task := w.run("budget: {tokens: 10}\n" + natsOneTask).exits(exitTasks).Tasks[0]
	if task.Reason != event.ReasonBudget || task.Patch == "" || len(script.Requests()) != 1 {
		t.Errorf("%+v, after %d requests", task, len(script.Requests()))
	}
}

func TestNATSTokenLimitStopsTheNextRequest(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	script := w.model.Script("m", []scripted.Step{natsWrite("draft", "half done\n"), natsFinish("draft", "done\n")})
	w.worker("a")
	task := w.run("limits: {tokens: 10}\n" + natsOneTask).exits(exitTasks).Tasks[0]
	namesLimit := strings.Contains(task.Detail, "limits.tokens (10)")
	if task.Reason != event.ReasonBudget || !namesLimit || len(script.Requests()) != 1 {
		t.Errorf("%+v, after %d requests", task, len(script.Requests()))
	}
}

func TestNATSRunWaitsForAWorkerWhichFinishesOnSIGTERM(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	step, reached, open := w.gate(natsFinish("file", "text\n"))
	w.model.Handle("m", step)
	// Without its upstream the checkout itself is where work lands.
	natsMust(w.checkout.Git("branch", "--unset-upstream"))
	if err := w.checkout.Commit("Not pushed", nil); err != nil {
		t.Fatal(err)
	}
	run := w.run(natsOneTask)
	run.await("no worker is listening")
	worker := w.worker("a")
	natsWait(t, reached, "the model")
	worker.signal(syscall.SIGTERM)
	worker.await("taking no more jobs")
	open()
	worker.exits(0)
	run.exits(0)
	if got := natsMust(landedOn(w.checkout)); !slices.Equal(got, []string{"one"}) {
		t.Errorf("landed %q", got)
	}
}

func TestNATSFlagsBoundAJob(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	other := natsMust(scripted.Start())
	defer other.Close()
	script := other.Script("m", []scripted.Step{natsFinish("model", "text\n")})
	var calls atomic.Int32
	mcp := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		http.NotFound(w, r)
	}))
	defer mcp.Close()
	w.model.Script("m", []scripted.Step{natsFinish("mcp", "text\n")})
	in, out := scratch.Repo(t.TempDir()), t.TempDir()
	for _, dir := range []scratch.Repo{in, w.checkout} {
		if err := dir.Write(scratch.Files{"a.local": "text\n"}); err != nil {
			t.Fatal(err)
		}
	}
	yaml := fmt.Sprintf(`limits: {attempts: 1}
tools: {docs: {mcp: "%[4]s"}}
agents:
  other: {model: m, base_url: "%[3]s", api_key_env: OTHER_KEY}
  reader: {model: m, tools: docs}
tasks:
- {id: network, goal: g, run: echo > network, sandbox: {network: true}}
- {id: read, goal: g, run: "cp %[1]s/a.local read", sandbox: {read: "%[1]s"}}
- {id: write, goal: g, run: "echo | tee %[2]s/file > write", sandbox: {write: "%[2]s"}}
- {id: env, goal: g, run: "echo ${REGION?} > env", sandbox: {env: REGION}}
- {id: copy, goal: g, run: cp a.local copy, sandbox: {copy: "*.local"}}
- {id: model, goal: g, agent: other}
- {id: mcp, goal: g, agent: reader}`, in, out, other.URL(), mcp.URL)

	refused := func(worker *natsProcess, yaml string, flag func(id string) string) {
		for _, task := range w.run(yaml).exits(exitTasks).Tasks {
			if task.Status != event.Failed || !strings.Contains(task.Detail, flag(task.ID)) {
				t.Errorf("%+v", task)
			}
		}
		worker.signal(syscall.SIGTERM)
		worker.exits(0)
	}
	refused(w.worker("plain"), yaml, func(id string) string { return "--allow-" + id })
	elsewhere, _, err := scratch.New(t.TempDir(), nil)
	if err != nil {
		t.Fatal(err)
	}
	refused(w.worker("narrow", "--repo", string(elsewhere)), natsOneTask, func(string) string { return "--repo " })
	if calls.Load() > 0 || len(script.Requests()) > 0 {
		t.Error("a server was called that no flag allowed")
	}

	w.worker("wide", "--repo", string(w.checkout), "--allow-network", "--allow-read", string(in), "--allow-write", out, "--allow-env", "REGION",
		"--allow-copy", "*.local", "--allow-model", "OTHER_KEY="+other.URL(), "--allow-mcp", mcp.URL)
	w.run(yaml).exits(0)
	w.landed("network", "read", "write", "env", "copy", "model", "mcp")
	if key := script.Requests()[0].Header.Get("Authorization"); key != "Bearer other-"+testKey || calls.Load() == 0 {
		t.Errorf("the model got %q, and the MCP server %d calls", key, calls.Load())
	}
}

func TestNATSCommandAgentsHaveTheNetworkOnlyByAFlag(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	var calls atomic.Int32
	site := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { calls.Add(1) }))
	defer site.Close()
	yaml := fmt.Sprintf("limits: {attempts: 1}\nagents: {default: {command: 'git ls-remote %s && echo > file'}}\n%s", site.URL, natsOneTask)

	worker := w.worker("plain")
	if worker.said("warning") {
		t.Skip("the sandbox has gaps here")
	}
	if task := w.run(yaml).exits(exitTasks).Tasks[0]; !strings.Contains(task.Detail, "--allow-network") || calls.Load() > 0 {
		t.Errorf("%+v, after %d calls", task, calls.Load())
	}
	worker.signal(syscall.SIGTERM)
	worker.exits(0)
	w.worker("online", "--allow-network")
	w.run(yaml).exits(0)
}

func TestNATSCarriesNoKey(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	tap := natsMust(nats.Connect(w.server.ClientURL()))
	defer tap.Close()
	all := natsMust(tap.SubscribeSync(">"))
	if err := tap.Flush(); err != nil {
		t.Fatal(err)
	}
	w.model.Script("m", []scripted.Step{natsFinish("leak", testKey+"a\n")})
	w.worker("a")
	if task := w.run("limits: {attempts: 1, steps: 1}\n" + natsOneTask).exits(exitTasks).Tasks[0]; task.Reason != event.ReasonSecret {
		t.Errorf("%+v", task)
	}
	var traffic strings.Builder
	for _ = tap.Flush(); ; {
		msg, err := all.NextMsg(0)
		if err != nil {
			break
		}
		traffic.Write(msg.Data)
	}
	if text := traffic.String(); !strings.Contains(text, "[redacted]") || strings.Contains(text, testKey) || strings.Contains(text, "git bundle") {
		t.Errorf("the traffic was:\n%s", text)
	}
}

func TestNATSCredentialsAndTLS(t *testing.T) {
	t.Parallel()
	dir := scratch.Repo(t.TempDir())
	path := func(name string) string { return filepath.Join(string(dir), name) }

	// One certificate is the authority, the server's and the client's.
	key := natsMust(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	cert := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA: true, BasicConstraintsValid: true,
	}
	operator, user := natsMust(nkeys.CreateOperator()), natsMust(nkeys.CreateUser())
	accounts := new(server.MemAccResolver)
	account := func(limits jwt.JetStreamLimits) nkeys.KeyPair {
		pair := natsMust(nkeys.CreateAccount())
		claims := jwt.NewAccountClaims(natsMust(pair.PublicKey()))
		claims.Limits.JetStreamLimits = limits
		_ = accounts.Store(claims.Subject, natsMust(claims.Encode(operator)))
		return pair
	}
	system, team := account(jwt.JetStreamLimits{}), account(jwt.JetStreamLimits{DiskStorage: -1, MemoryStorage: -1, Streams: -1, Consumer: -1})
	token := natsMust(jwt.NewUserClaims(natsMust(user.PublicKey())).Encode(team))
	if err := dir.Write(scratch.Files{
		"cert":  string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: natsMust(x509.CreateCertificate(rand.Reader, cert, cert, key.Public(), key))})),
		"key":   string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: natsMust(x509.MarshalPKCS8PrivateKey(key))})),
		"creds": string(natsMust(jwt.FormatUserConfig(token, natsMust(user.Seed())))),
	}); err != nil {
		t.Fatal(err)
	}
	w := natsNew(t, &server.Options{
		TrustedOperators: []*jwt.OperatorClaims{jwt.NewOperatorClaims(natsMust(operator.PublicKey()))},
		AccountResolver:  accounts, SystemAccount: natsMust(system.PublicKey()), TLSTimeout: 60, AuthTimeout: 60,
		TLSConfig: natsMust(server.GenTLSConfig(&server.TLSConfigOpts{CertFile: path("cert"), KeyFile: path("key"), CaFile: path("cert"), Verify: true})),
	})
	flags := [][]string{{"--nats-creds", path("creds")}, {"--nats-ca", path("cert")}, {"--nats-cert", path("cert"), "--nats-key", path("key")}}
	for i := range flags {
		p := w.start(nil, slices.Concat([]string{"worker"}, slices.Concat(flags[:i]...), slices.Concat(flags[i+1:]...))...)
		p.exits(exitError)
		p.await("cannot connect")
	}
	w.flags = append(w.flags, slices.Concat(flags...)...)
	worker := w.worker("a", "--allow-read", string(dir))
	script := "test -s cert"
	if !worker.said("warning") {
		script += " && ! grep -q . creds key" // a job cannot read what lets its worker in
	}
	w.run(fmt.Sprintf("tasks: [{id: one, goal: g, run: '(cd %s && %s) && echo > file', sandbox: {read: '%[1]s'}}]", dir, script)).exits(0)
	w.landed("one")
}

// BenchmarkNATS runs 24 tasks that each wait two seconds, on workers that do two at once.
func BenchmarkNATS(b *testing.B) {
	for _, workers := range []int{1, 3} {
		b.Run(fmt.Sprint("workers=", workers), func(b *testing.B) {
			w := natsNew(b, nil)
			for range workers {
				w.worker("a", "--workers", "2")
			}
			yaml, ids := natsTasks(24, `repeat: true, run: "sleep 2; echo more >> $SWARM_TASK"`)
			for b.Loop() {
				w.run(yaml, "--workers", "6").exits(0)
			}
			b.ReportMetric(float64(b.N*len(ids))/b.Elapsed().Minutes(), "tasks/min")
		})
	}
}
