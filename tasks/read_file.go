package tasks

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"example.com/swarm/tasks/internal/document"
	"example.com/swarm/tasks/internal/glob"
)

var (
	defaultLimits = Limits{
		Attempts: 3, Steps: 40, Time: 20 * time.Minute, Command: 2 * time.Minute, Check: 30 * time.Minute,
		Lines: 600, Bytes: 1 << 20, Wait: 10 * time.Minute,
	}

	defaultProtect = Globs{".github/workflows/**", "**/.env", "**/.env.local"}

	defaultTests = Globs{
		"**/*_test.go",
		"**/test_*.py", "**/*_test.py", "**/tests.py", "**/test.py", "**/conftest.py",
		"**/*.{test,spec}.{js,jsx,mjs,cjs,ts,tsx,mts,cts}", "**/test.{js,mjs,cjs,ts}", "**/__tests__/**", "**/__snapshots__/**",
		"**/*_spec.rb", "**/*_test.rb", "**/test_*.rb",
		"**/*Test.java", "**/*Tests.java", "**/*IT.java", "**/Test[A-Z]*.java",
		"**/*_test.rs", "**/*_tests.rs", "**/tests.rs",
		"**/*{test,tests,Test,Tests}.{c,cc,cpp,cxx}",
		// These words only happen to end in "test".
		"!**/{,*_,*-}{latest,contest,contests,attest,protest,greatest,fastest,shortest}.{c,cc,cpp,cxx}",
		"**/{test_,test-,Test[A-Z]}*.{c,cc,cpp,cxx}",
		"**/test/**", "**/tests/**", "**/testdata/**",
	}
)

const defaultWorkers = 4

// reader fills in a File. Mistakes go to the document that the values came from.
type reader struct {
	file         File
	dir, home    string
	inRepository string // the file's path from the root of its checkout, if that is known
	agents       names
	tools        names
	routes       []string         // the agents that have "for", in file order
	instead      []document.Value // tasks that take the place of the file's own

	doc      *document.Document
	settings map[string]document.Value // the top-level keys
	other    *reader                   // of a file whose settings take the place of this one's
}

var fileShape = document.Shape{
	Name: "a task file",
	Keys: []string{
		"tasks", "check", "setup", "workers", "repo", "branch", "land", "protect", "tests",
		"limits", "budget", "sandbox", "commands", "agents", "tools", "review", "services", "proof", "checks", "trailers", "pr_prefix",
	},
	Instead: map[string]string{
		"goal": "tasks: [{goal: …}]", "jobs": "tasks", "steps": "tasks", "test": "check", "model": "agents: {default: {model: …}}",
		"concurrency": "workers", "parallel": "workers", "repository": "repo", "reviewer": "review", "env": "sandbox: {env: …}",
	},
}

func (r *reader) readFile(root document.Value) {
	keys, allKnown := map[string]document.Value{"tasks": root}, true
	if root.IsMapping() {
		keys, allKnown = root.Fields(fileShape)
	} else if root.Present() && !root.IsList() {
		root.Errorf("the file is plain text, not a list of tasks\nhint: start each goal with \"- \", and put a space after the colon of a key")
		return
	}
	keys = r.mergeSettings(keys)
	r.readSettings(keys)
	if r.instead != nil {
		r.readTasks(r.instead)
	} else if list := keys["tasks"].List(); len(list) > 0 {
		r.readTasks(list)
	} else if allKnown {
		cmp.Or(keys["tasks"], root).Errorf("the file has no tasks\nhint: add one, as in  tasks: [Fix the typos in README.md]")
	}
	r.checkPrices(keys["budget"])
}

func (r *reader) readSettings(keys map[string]document.Value) {
	r.file = File{
		Repo:     r.readRepo(keys["repo"]),
		Branch:   readBranch(keys["branch"]),
		Land:     cmp.Or(keys["land"].OneOf("push", "pr"), "push"),
		PRPrefix: readPrefix(keys["pr_prefix"]),
		Trailers: readTrailers(keys["trailers"]),
		Check:    readScript(keys["check"]),
		Setup:    readSetup(keys["setup"]),
		Services: readServices(keys["services"]),
		Proof:    cmp.Or(keys["proof"].OneOf("auto", "required"), "auto"),
		Workers:  cmp.Or(keys["workers"].Count(1024), defaultWorkers),
		Checks:   keys["checks"].Count(1024),
		Protect:  readProtect(keys["protect"]),
		Tests:    slices.Clone(defaultTests),
		Limits:   readLimits(keys["limits"], defaultLimits),
		Budget:   readBudget(keys["budget"]),
		Sandbox:  r.readSandbox(keys["sandbox"]),
		Commands: readCommands(keys["commands"]),
	}
	if keys["tests"].Present() {
		r.file.Tests = append(Globs{}, readGlobs(keys["tests"])...)
	}
	r.readTeam(keys["agents"], keys["tools"], keys["review"])
}

// remote matches what git takes for a URL or for host:path.
var remote = regexp.MustCompile(`^[^/]+:`)

func (r *reader) readRepo(v document.Value) string {
	repo := v.Text()
	switch {
	case repo == "":
	case strings.HasPrefix(repo, "-") || strings.Contains(repo, "\n"):
		v.Errorf("repo is neither a URL nor a path\nhint: write it as you would for git clone, with no options")
	case remote.MatchString(repo):
	case isHome(repo) && r.home != "":
		return filepath.Join(r.home, repo[1:])
	case strings.HasPrefix(repo, "~"):
		v.Errorf("repo starts with a ~ that cannot be expanded here\nhint: write the whole path")
	default:
		return r.absolute(v, repo)
	}
	return repo
}

// badBranch matches what git check-ref-format --branch refuses.
var badBranch = regexp.MustCompile(`[\x00-\x20\x7f~^:?*\[\\]|\.\.|//|@\{|^[-./]|/\.|\.lock(/|$)|[./]$|^(@|HEAD)$`)

func readBranch(v document.Value) string {
	branch := v.Text()
	if badBranch.MatchString(branch) {
		v.Errorf("git does not allow a branch named %q\nhint: use letters, digits, - and /", branch)
	}
	return branch
}

func readPrefix(v document.Value) string {
	prefix := v.Text()
	if badBranch.MatchString(prefix + "x") {
		v.Errorf("git does not allow a branch whose name starts with %q\nhint: use letters, digits, - and /, as in bots/swarm-", prefix)
	}
	return prefix
}

var trailer = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*: \S[^\x00-\x1f]*$`)

// readTrailers reads lines such as "Closes: #12". Without quotes YAML takes one for a mapping.
func readTrailers(v document.Value) (lines []string) {
	add := func(item document.Value, line string) {
		switch {
		case !trailer.MatchString(line):
			item.Errorf("%q is no trailer\nhint: write one line of a name, a colon and a value, in quotes: \"Closes: #12\"", document.Shorten(line, 80))
		case strings.HasPrefix(strings.ToLower(line), "swarm-"):
			item.Errorf("trailers that start with Swarm- are swarm's own\nhint: use another name")
		}
		lines = append(lines, line)
	}
	for _, item := range v.List() {
		if !item.IsMapping() {
			add(item, item.Text())
			continue
		}
		for _, pair := range item.Pairs() {
			add(pair, pair.Key+": "+pair.Text())
		}
	}
	return lines
}

// readScript reads a shell command.
func readScript(v document.Value) string {
	script := v.Text()
	checkQuotes(v, script)
	return script
}

func checkQuotes(v document.Value, text string) {
	if strings.IndexAny(text, "“”„‘’") == 0 {
		v.Errorf("%s starts with a curly quote, which YAML takes for text\nhint: use straight quotes", v.Key)
	}
}

var setupShape = document.Shape{Name: "setup", Keys: []string{"run", "inputs"}, Instead: map[string]string{"command": "run"}}

func readSetup(v document.Value) *Setup {
	if !v.Present() {
		return nil
	}
	run, inputs := v, document.Value{}
	if v.IsMapping() {
		keys, allKnown := v.Fields(setupShape)
		if run, inputs = keys["run"], keys["inputs"]; allKnown && !run.Present() {
			v.Errorf("setup has no command\nhint: add run: COMMAND, or write setup: \"\" to prepare nothing")
		}
	}
	setup := &Setup{Run: readScript(run), Inputs: readGlobs(inputs)}
	if slices.Contains([]string{"false", "no", "off", "none"}, strings.ToLower(setup.Run)) {
		run.Errorf("setup would run %q as a command, and fail\nhint: write setup: \"\" to prepare nothing", setup.Run)
	}
	return setup
}

var serviceShape = document.Shape{Name: "a service", Keys: []string{"run", "ready"}, Instead: map[string]string{"command": "run", "healthcheck": "ready"}}

func readServices(v document.Value) (services []Service) {
	for _, item := range v.List() {
		keys, allKnown := item.Fields(serviceShape)
		s := Service{Run: readScript(keys["run"]), Ready: readScript(keys["ready"])}
		if allKnown && s.Run == "" {
			item.Errorf("the service has no command\nhint: write {run: COMMAND, ready: COMMAND}")
		}
		services = append(services, s)
	}
	return services
}

func readProtect(v document.Value) Globs {
	own := cleanGlobs(v)
	// A file that swarm printed has the defaults already.
	if len(own) >= len(defaultProtect) && slices.Equal(own[:len(defaultProtect)], defaultProtect) {
		return own
	}
	return slices.Concat(defaultProtect, own)
}

// readGlobs reads a list that stands alone, so that it cannot start by lifting.
func readGlobs(v document.Value) Globs {
	globs := cleanGlobs(v)
	if len(globs) > 0 && strings.HasPrefix(globs[0], "!") {
		v.Errorf("%s starts with %q, but a ! only lifts the globs before it\nhint: put what it is an exception to first, as in [\"**\", %[2]q]", v.Key, globs[0])
	}
	return globs
}

func cleanGlobs(v document.Value) (globs Globs) {
	for _, item := range v.List() {
		text, ok := item.Scalar()
		if !ok {
			continue
		}
		checkQuotes(item, text)
		if clean, err := glob.Clean(text); err != nil {
			item.Errorf("the glob %q %v", document.Shorten(text, 80), err)
		} else if !v.IsList() && strings.Contains(text, ", ") {
			item.Errorf("%q would be one path with a comma in its name\nhint: write a list: [%[1]s]", text)
		} else {
			globs = append(globs, clean)
		}
	}
	return globs
}
