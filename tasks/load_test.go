package tasks

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const testName = "/project/tasks.yaml"

func mustParse(t testing.TB, text string) *File {
	t.Helper()
	f, err := Parse(testName, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// must is for calls that fail only if the test itself is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fullExample() string { return string(must(os.ReadFile("testdata/full.yaml"))) }

func TestEveryKey(t *testing.T) {
	limits := Limits{Attempts: 2, Steps: 30, Time: 90 * time.Minute, Command: 90 * time.Second, Check: 10 * time.Minute, Lines: 400, Bytes: 2 << 20, Wait: 6 * time.Hour, Tokens: 300_000, Memory: 4 << 30}
	larger := limits
	larger.Lines = 900
	same(t, mustParse(t, fullExample()), &File{
		Repo: "/shop", Branch: "nightly", Land: "pr", Proof: "required", Checks: 2, PRPrefix: "bots/", Trailers: []string{"Team: shop", "Closes: #12"}, Services: []Service{{"serve-db", "ping-db"}}, Check: "go test ./... && go vet ./...",
		Setup:   &Setup{Run: "go mod download", Inputs: Globs{"go.mod", "go.sum"}},
		Workers: 8,
		Protect: Globs{".github/workflows/**", "**/.env", "**/.env.local", "migrations", "!**/.env.local"},
		Tests:   Globs{"**/*_test.go"},
		Limits:  limits,
		Budget:  Budget{Tokens: 2000000, Cost: 12.5},
		Sandbox: Sandbox{
			Network: true, Read: []string{"/project/fixtures", "~/.netrc"}, Write: []string{"/var/cache/shop"},
			Env: []string{"DATABASE_URL"}, Copy: Globs{".env.test"},
		},
		Commands: Commands{Allow: []string{"go", "git"}, Deny: []string{"git push"}},
		Review:   "default",
		Agents: map[string]Agent{
			"default": {
				Model: "large", BaseURL: "https://models.example/v1", APIKeyEnv: "MODELS_API_KEY", API: "responses", ToolCalls: "text",
				Stream: new(false), Temperature: new(0.0), MaxTokens: 8000, Reasoning: "low",
				Headers: map[string]string{"X-Team": "shop"}, ExtraBody: must(json.Marshal(json.RawMessage(`{"topK":5,"stop":["<end>"]}`))),
				Instructions: "Keep functions short.", Price: &Price{0.25, new(0.0), 2}, Tools: []string{"lookup", "docs", "ask"},
			},
			"writer": {Command: "write-docs --stdin", For: Globs{"**/*.md"}, Sandbox: Sandbox{Write: []string{"~/.write-docs"}}},
			"pair":   {ACP: "pair --acp"},
		},
		Tools: map[string]Tool{
			"lookup": {
				Run: "./scripts/lookup", Description: "Finds a product by its code.",
				Parameters: []byte(`{"type":"object","properties":{"code":{"type":"string","minLength":3}},"required":["code"]}`),
			},
			"docs": {MCP: "https://docs.example/mcp"},
			"ask":  {Agent: "default", Description: "Answers questions about the code."},
		},
		Tasks: []Task{
			{
				ID: "cafe", Goal: "Add a café page – with prices in €", Owns: Globs{"web/cafe*.go"}, Extends: Globs{"web/routes.go"},
				Needs: []string{}, Test: "go test ./web -run Cafe", Agent: []string{"default"}, Limits: larger,
			},
			{
				ID: "describe-the-café-page-keep-it-short-f6014a", Goal: "Describe the café page.\nKeep it short.", Owns: Globs{"docs/cafe.md"},
				Extends: Globs{}, Needs: []string{"cafe"}, Agent: []string{"writer"}, Limits: limits,
			},
			{
				ID: "tidy", Goal: "Tidy go.mod", Run: "go mod tidy", Owns: Globs{"go.mod", "go.sum"}, Extends: Globs{}, Needs: []string{},
				Repeat: true, Limits: limits, Sandbox: Sandbox{Env: []string{"GOPRIVATE"}},
			},
		},
	})
}

func TestDefaults(t *testing.T) {
	f := mustParse(t, "- Add a menu")
	same(t, fmt.Sprint(f.Land, f.Workers, f.Check == "", f.Setup == nil), "push4 true true")
	same(t, string(must(json.Marshal(f.Tasks))), `[{"id":"add-a-menu","goal":"Add a menu","owns":[],"extends":[],"needs":[],"agent":["default"],`+
		`"limits":{"attempts":3,"steps":40,"time":"20m","command":"2m","check":"30m","lines":600,"bytes":1048576,"wait":"10m"}}]`)
	for path, isTest := range map[string]bool{
		"a_test.go": true, "pkg/test_a.py": true, "src/a.spec.tsx": true, "spec/a_spec.rb": true, "src/ATest.java": true,
		"tests/a.rs": true, "x/testdata/y/z": true, "main.go": false, "api.spec.yaml": false, "Testament.java": false, "contest/a": false,
		"calc_test.c": true, "xmltest.cpp": true, "src/test-io.c": true, "TestIO.cc": true, "tests/latest.c": true,
		"test_latest.c": true, "latest.c": false, "src/path_shortest.cpp": false, "testing.c": false,
	} {
		if f.Tests.Match(path) != isTest {
			t.Errorf("%s: want a test file: %v", path, isTest)
		}
	}
}

func TestEncodings(t *testing.T) {
	clean := fullExample()
	for _, e := range []encoding.Encoding{
		unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			t.Run(fmt.Sprintf("%v %q", e, end), func(t *testing.T) {
				same(t, mustParse(t, must(e.NewEncoder().String(strings.ReplaceAll(clean, "\n", end)))), mustParse(t, clean))
			})
		}
	}
}

func TestSpellingsOfTheSameFile(t *testing.T) {
	for _, c := range []struct{ typed, plain string }{
		{"# note\n---\n- A\n...\n---\n", "[A]"},
		{"TASKS: {Goal: A, Owns: src}", "[{goal: A, owns: [src]}]"},
		{"x-base: &b {owns: src, test: old}\ntasks: [{<<: *b, goal: A, Test: new, X-note: 1}]", "[{goal: A, owns: src, test: new}]"},
		{"x-a: &a {test: a}\nx-b: &b {test: b, owns: b}\ntasks: [{<<: [*a, *b], goal: A}]", "[{goal: A, test: a, owns: b}]"},
		{"check: true\ntasks: [{id: 007, goal: no}, {id: 1.10, goal: null, needs: [007, 007]}]", `{check: "true", tasks: [{id: "007", goal: "no"}, {id: "1.10", goal: "null", needs: "007"}]}`},
		{"setup:\ncheck: ~\ntasks: [{goal: A, test: null, owns: [], sandbox: {}}]", "[A]"},
		{"- goal: >\n    Add\n    it\n", "[Add it]"},
		{"- A # a real comment", "[A]"},
		{`[{goal: A, owns: [./src/, 'web\*.js', a//b, ., cmd/*/]}]`, `[{goal: A, owns: [src, web/*.js, a/b, "**", "cmd/*/**/*"]}]`},
		{"{workers: '08', land: PR, budget: {tokens: 1_000}, limits: {time: 1 hour 5 min}, tasks: {goal: A, repeat: Yes}}", "{workers: 8, land: pr, budget: {tokens: 1000}, limits: {time: 65m}, tasks: {goal: A, repeat: true}}"},
		{"{agents: {Default: {}, Big: {}}, tasks: {goal: A, agent: big}}", "{agents: {default: {}, Big: {}}, tasks: {goal: A, agent: Big}}"},
		{"{agents: {a: {extra_body: {N: 0x10, n: True, d: 2026-01-02, z: ~}}}, tasks: A}", `{"agents": {"a": {"extra_body": {"N": 16, "n": true, "d": "2026-01-02", "z": null}}}, "tasks": "A"}`},
		{"{\n\t\"tasks\": [\n\t\t{\"id\": null, \"goal\": \"\\ud83d\\ude00 a\\/b\"}\n\t]\n}", "[😀 a/b]"},
	} {
		t.Run(c.typed, func(t *testing.T) { same(t, mustParse(t, c.typed), mustParse(t, c.plain)) })
	}
}

func TestSetupCanBeSwitchedOff(t *testing.T) {
	same(t, mustParse(t, `{setup: "", tasks: A}`).Setup, &Setup{})
}

func TestRemotesAreLeftAlone(t *testing.T) {
	for _, repo := range []string{"https://git.example/a.git", "git@git.example:a/b.git", "box:b.git", "file:///srv/a"} {
		same(t, mustParse(t, fmt.Sprintf("{repo: %q, tasks: A}", repo)).Repo, repo)
	}
}

func TestLoad(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("HOME", "/home/someone")
	if err := os.WriteFile("tasks.yml", []byte("{repo: ~/shop, sandbox: {read: data}, tasks: A}"), 0o600); err != nil {
		t.Fatal(err)
	}
	f := must(Load("tasks.yml"))
	same(t, []string{f.Path, f.Repo, f.Sandbox.Read[0]}, []string{filepath.Join(dir, "tasks.yml"), "/home/someone/shop", filepath.Join(dir, "data")})
	if _, err := Load("tasks.yaml"); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "did you mean tasks.yml") {
		t.Errorf("missing file: %v", err)
	}
}

// FuzzParse holds that any input gives either a printable error with a place,
// or a File that survives both ways of reading its JSON.
func FuzzParse(f *testing.F) {
	f.Add(fullExample())
	f.Add(`{"setup": "", "tests": [], "tasks": ["a", "a", {"goal": "\u2028<b>", "owns": "{a,b}/[c]"}]}`)
	for _, c := range mistakes {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Parse(testName, []byte(text))
		if err != nil {
			if message := err.Error(); !strings.HasPrefix(message, testName+":") || strings.ContainsAny(message, "\x00\x1b\r") {
				t.Fatalf("%q", message)
			}
			return
		}
		printed := must(json.Marshal(file))
		same(t, mustParse(t, string(printed)), file)
		var received File
		if err := json.Unmarshal(printed, &received); err != nil {
			t.Fatal(err)
		}
		same(t, &received, file)
	})
}

func chain(length int) string {
	var text strings.Builder
	text.WriteString("- {id: t0, goal: x}\n")
	for n := 1; n < length; n++ {
		fmt.Fprintf(&text, "- {id: t%d, goal: x, owns: 'd%[1]d/**', needs: t%d}\n", n, n-1)
	}
	return text.String()
}

func BenchmarkParseChainOf5000(b *testing.B) {
	text := chain(5000)
	for b.Loop() {
		mustParse(b, text)
	}
}
