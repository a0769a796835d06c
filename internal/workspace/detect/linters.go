package detect

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/script"
)

// Linter is a linter or a formatter that a project has set up.
type Linter struct {
	Name    string // the words that any command which runs it has
	Command string // changes no file, and fails on a finding
	Plugin  string // the program behind the command, if that is a subcommand which is installed separately
	// Enforced is set if the project also installs it or has its CI run it. Settings
	// alone may be left over, and the branch may then not pass it.
	Enforced bool
}

// Runs reports whether a check already runs a linter.
func (p Project) Runs(check string, l Linter) bool {
	isMissing := func(word string) bool { return !p.calls(check, word) }
	return !slices.ContainsFunc(strings.Fields(l.Name), isMissing)
}

// Linters returns those that the project has settings for. Their commands run at the repository's root.
func (p Project) Linters() []Linter {
	linters := slices.Concat(p.pythonLinters(), p.nodeLinters(), p.otherLinters())
	for i := range linters {
		linters[i].Command = inside(p.dir, linters[i].Command)
	}
	return linters
}

// LintersOf returns those of all the folders that a check works in.
func (p Project) LintersOf(check string) (linters []Linter) {
	for _, project := range p.Visited(check) {
		linters = append(linters, project.Linters()...)
	}
	return linters
}

// automation returns the text of what the project runs by itself: its CI, its hooks and its task runners.
func (p Project) automation() string {
	runners := append([]string{".pre-commit-config.yaml", "tox.ini", "noxfile.py", "justfile", "Rakefile"}, makefiles...)
	return p.ciText() + p.at(".").text(".pre-commit-config.yaml") + p.text(runners...)
}

// hasFile reports whether the name of one of the files in the project's folder matches a pattern.
func (p Project) hasFile(patterns ...string) bool {
	return slices.ContainsFunc(p.files(), func(name string) bool {
		return slices.ContainsFunc(patterns, func(pattern string) bool {
			matches, _ := path.Match(pattern, name) // The patterns are valid.
			return matches
		})
	})
}

// pythonLinterSettings are the tables of a pyproject.toml that belong to linters.
type pythonLinterSettings struct {
	Tool struct {
		Ruff  *ruffSettings `toml:"ruff"`
		Black *struct{}     `toml:"black"`
		Isort *struct{}     `toml:"isort"`
	} `toml:"tool"`
}

type ruffSettings struct {
	Format *struct{} `toml:"format"`
	Fix    bool      `toml:"fix"`
}

func (p Project) pythonLinters() (linters []Linter) {
	if p.pythonCheck() == "" {
		return nil
	}
	automation := p.automation()
	add := func(name, arguments string) {
		tool := strings.Fields(name)[0]
		enforced := p.declaredVersion(tool) != "" || p.poetryDeclares(tool) || strings.Contains(automation, tool)
		if paths := p.pathsGivenTo(name, automation); paths != "" {
			arguments = strings.TrimSuffix(arguments, " .") + " " + paths
		}
		linters = append(linters, Linter{Name: name, Command: p.venvProgram(tool) + " " + arguments, Enforced: enforced})
	}
	settings := parseTOML[pythonLinterSettings](p.text("pyproject.toml")).Tool
	if p.has("ruff.toml", ".ruff.toml") {
		settings.Ruff = new(parseTOML[ruffSettings](p.text("ruff.toml", ".ruff.toml")))
	}
	if ruff := settings.Ruff; ruff != nil {
		if ruff.Fix {
			add("ruff check", "check --no-fix .")
		} else {
			add("ruff check", "check .")
		}
		if ruff.Format != nil || strings.Contains(automation, "ruff format") || strings.Contains(automation, "ruff-format") {
			add("ruff format", "format --check .")
		}
	}
	sections := parseINI(p.text("setup.cfg", "tox.ini", ".flake8"))
	if flake8, ok := sections["flake8"]; ok {
		// The flag replaces the setting of the same name, and flake8 would otherwise read the venv.
		excluded := strings.Fields(strings.ReplaceAll(".venv,"+flake8["extend-exclude"]+","+flake8["extend_exclude"], ",", " "))
		add("flake8", "--extend-exclude "+script.Quote(strings.Join(excluded, ",")))
	}
	if settings.Black != nil {
		add("black", "--check .")
	}
	if settings.Isort != nil || sections["isort"] != nil || p.has(".isort.cfg") {
		add("isort", "--check-only --extend-skip .venv .")
	}
	return linters
}

// pathsGivenTo returns the files and folders on which the project itself runs a tool, if
// it names any. The rest of the repository may not pass.
func (p Project) pathsGivenTo(tool, automation string) string {
	files := p.files()
	for line := range strings.Lines(automation) {
		_, arguments, found := strings.Cut(line, tool+" ")
		if !found || strings.Contains(line, "install") || strings.HasPrefix(strings.TrimSpace(line), "#") {
			continue
		}
		calls := script.Calls("tool " + arguments)
		if len(calls) == 0 {
			continue
		}
		var paths []string
		for i, argument := range calls[0].Args {
			name := path.Clean(argument)
			isOptionValue := i > 0 && takesPath.MatchString(calls[0].Args[i-1])
			isBelow := func(file string) bool { return path.Ext(file) == ".py" && strings.HasPrefix(file+"/", name+"/") }
			if !isOptionValue && slices.ContainsFunc(files, isBelow) {
				paths = append(paths, script.Quote(name))
			}
		}
		if len(paths) > 0 {
			return strings.Join(paths, " ")
		}
	}
	return ""
}

var takesPath = regexp.MustCompile(`^--[\w-]*(exclude|skip|config)[\w-]*$`)

func (p Project) poetryDeclares(tool string) bool {
	poetry := p.pyproject().Tool.Poetry
	if poetry == nil {
		return false
	}
	for _, group := range poetry.Groups {
		if group.Dependencies[tool] != nil {
			return true
		}
	}
	return poetry.DevDependencies[tool] != nil
}

// nodeLinters prefers the project's own script, which knows the files to look at.
func (p Project) nodeLinters() (linters []Linter) {
	m := p.manifest()
	manager := p.packageManager()
	for _, name := range []string{"lint", "format:check", "fmt:check", "check:format", "prettier:check"} {
		command := m.Scripts[name]
		if command != "" && !strings.Contains(command, "--fix") && !strings.Contains(command, "--write") {
			linters = append(linters, Linter{Name: name, Command: manager + " run " + name, Enforced: true})
		}
	}
	if len(linters) > 0 {
		return linters
	}
	launcher := map[string]string{"npm": "npx", "pnpm": "pnpm exec", "yarn": "yarn run", "bun": "bun run"}[manager]
	automation := p.automation()
	for _, tool := range []struct {
		name, pkg, arguments string
		settings             []string
	}{
		{"eslint", "eslint", ".", []string{"eslint.config.*", ".eslintrc*"}},
		{"biome", "@biomejs/biome", "check .", []string{"biome.json*"}},
		{"prettier", "prettier", "--check .", []string{"prettier.config.*", ".prettierrc*"}},
	} {
		if m.DevDependencies[tool.pkg] != "" && p.hasFile(tool.settings...) {
			// A formatter is often installed for editors alone, or for some of the files.
			enforced := tool.name != "prettier" || strings.Contains(automation, "prettier")
			linters = append(linters, Linter{Name: tool.name, Command: launcher + " " + tool.name + " " + tool.arguments, Enforced: enforced})
		}
	}
	return linters
}

// otherLinters are those that come with a toolchain, or have to be installed on the machine.
func (p Project) otherLinters() (linters []Linter) {
	automation := p.automation()
	add := func(name, command string, configured, enforced bool) {
		if configured {
			linter := Linter{Name: name, Command: command, Enforced: enforced}
			if strings.HasPrefix(command, "cargo ") {
				linter.Plugin = "cargo-" + name
			}
			linters = append(linters, linter)
		}
	}
	if p.has("go.mod", "go.work") {
		add("golangci-lint", "golangci-lint run", p.hasFile(".golangci.*"), strings.Contains(automation, "golangci"))
	}
	if p.has("Cargo.toml") {
		formats := strings.Contains(automation, "cargo fmt") || strings.Contains(automation, "rustfmt")
		add("fmt", "cargo fmt --all --check", formats || p.has("rustfmt.toml", ".rustfmt.toml"), formats)
		// Each release of Rust brings new warnings, so only the lints that the project denies fail it.
		lints := strings.Contains(automation, "clippy")
		configured := p.has("clippy.toml", ".clippy.toml") || strings.Contains(p.text("Cargo.toml"), "lints.clippy")
		add("clippy", "cargo clippy --workspace", lints || configured, lints)
	}
	if p.rubyCheck() != "" {
		add("rubocop", "bundle exec rubocop", p.has(".rubocop.yml"), strings.Contains(p.text("Gemfile", "Gemfile.lock"), "rubocop"))
	}
	// Setup does not fetch these plugins, and each release of clang-format formats differently.
	add("spotless:check", p.wrapped("mvnw", "mvn")+" -B spotless:check", strings.Contains(p.text("pom.xml"), "spotless-maven-plugin"), false)
	add("checkstyle:check", p.wrapped("mvnw", "mvn")+" -B checkstyle:check", strings.Contains(p.text("pom.xml"), "maven-checkstyle-plugin"), false)
	add("spotlessCheck", p.wrapped("gradlew", "gradle")+" spotlessCheck", strings.Contains(p.text(gradleFiles...), "spotless"), false)
	add("clang-format", "git ls-files -z '*.c' '*.cc' '*.cpp' '*.h' '*.hpp' | xargs -0 clang-format --dry-run -Werror", p.has(".clang-format"), false)
	return linters
}
