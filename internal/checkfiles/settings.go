package checkfiles

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"example.com/swarm/internal/parts"
)

// This file lists the files that tools find by their names. Each counts in any folder,
// and whatever the check's command is, since a tool can be called in too many ways to see.

// taskFiles say which commands a target or a session runs.
var taskFiles = strings.Fields(`
	GNUmakefile [Mm]akefile *.mk {[Jj],.j}ustfile [Tt]askfile.{yml,yaml} Rakefile tox.{ini,toml} noxfile.py`)

// settingsFiles belong as a whole to a test runner, a coverage tool or a linter.
var settingsFiles = strings.Fields(`
	{,.}pytest.{ini,toml} .coveragerc{,.toml} .flake8 {,.}pylintrc{,.toml} {,.}ruff.toml {,.}mypy.ini
	pyrightconfig.json .isort.cfg .bandit .pydocstyle .pycodestyle {unittest,nose2}.cfg

	{jest,vitest,ava,playwright,cypress,nyc,c8,eslint,prettier,stylelint,xo}.config.* {jest,vitest}.*.config.*
	jest.config.*.* vitest.{workspace,projects}.* karma.conf.* .mocharc{,.*} mocha.opts .taprc jasmine.{json,mjs}
	.nycrc{,.*} .c8rc{,.*} .eslintrc{,.*} .{eslint,prettier,stylelint}ignore .{prettier,stylelint}rc{,.*}
	.jshintrc .oxlintrc.json biome.json{,c}

	.golangci.{yml,yaml,toml,json} staticcheck.conf {,.}revive.toml .testcoverage.{yml,yaml}
	{,.}clippy.toml {,.}rustfmt.toml {,.}tarpaulin.toml nextest.toml deny.toml
	.rspec .simplecov .rubocop{,_todo}.yml .standard.yml
	phpunit{,.dist}.xml{,.dist} phpstan*.neon{,.dist} psalm.xml{,.dist} {,.}phpcs.xml{,.dist}
	junit-platform.properties testng.xml checkstyle*.xml detekt.yml maven.config
	.clang-tidy .clang-format CTestCustom.cmake gcovr.cfg .lcovrc *.runsettings .swiftlint.yml
	.shellcheckrc .yamllint{,.yml,.yaml} .markdownlint{,-cli2}.* .hadolint.{yml,yaml} .pre-commit-config.yaml
	{,.}codecov.{yml,yaml}`)

// hookFiles are code that a runner loads before any test, and that can sway all of them.
var hookFiles = strings.Fields(`
	conftest.py {site,user}customize.py {jest,vitest}{.,-}setup.* setupTests.* {spec,test,rails}_helper.rb Pest.php`)

var (
	// goHook matches the functions that go test calls before any test.
	goHook = regexp.MustCompile(`(?m)^func\s+(TestMain|init)\s*\(`)
	// pathHook matches a line of a .pth file that Python runs when it starts.
	pathHook = regexp.MustCompile(`(?m)^import[ \t]`)
)

func named(patterns []string, name string) bool {
	base := path.Base(name)
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		return doublestar.MatchUnvalidated(pattern, base)
	})
}

// isHook reports whether a runner loads a file with this text by itself.
func isHook(name, text string, isTest bool) bool {
	switch {
	case strings.HasSuffix(name, "_test.go"):
		return goHook.MatchString(text)
	case path.Ext(name) == ".pth":
		return pathHook.MatchString(text)
	case path.Base(name) == "__init__.py":
		return isTest && strings.TrimSpace(text) != ""
	}
	return named(hookFiles, name) || strings.Contains("/"+name, "/__mocks__/")
}

// The keys under which files that serve other ends too hold such settings.
var (
	packageKeys = regexp.MustCompile(`^(scripts|wireit|jest|jest-junit|vitest|mocha|ava|tap|jasmine|c8|nyc|` +
		`eslintConfig|eslintIgnore|prettier|stylelint|standard|xo)$`)
	denoKeys     = regexp.MustCompile(`^(tasks|test|lint|fmt|exclude)$`)
	tsconfigKeys = regexp.MustCompile(`^(exclude|` +
		`compilerOptions\.(strict\w*|checkJs|noCheck|no(Implicit|Unused|Unchecked)\w+))$`)

	// The key "tool" alone is an inline table, which may hold any of the others.
	pyprojectKeys = regexp.MustCompile(`^tool$|^tool\.(pytest\w*|coverage|tox|nox|ruff|mypy|(based)?pyright|ty|` +
		`pylint|flake8|black|isort|bandit|pydocstyle|poe|taskipy|pdm\.scripts|hatch\.envs\.[^.]+\.scripts)(\.|$)|` +
		`^(project\.entry-points|tool\.poetry\.plugins)\.pytest11(\.|$)`)
	setupCfgKeys = regexp.MustCompile(`^(tool:)?(pytest|coverage:.*|tox:.*|testenv.*|nosetests|flake8|` +
		`mypy.*|pylint.*|isort|pycodestyle|pep8|pydocstyle)$`)

	cargoKeys = regexp.MustCompile(`^((workspace\.)?lints|test|profile\.test)(\.|$)|` +
		`^(lib|bin)\.(test|doctest|harness)$|^package\.autotests$|^workspace\.default-members$`)
	cargoConfigKeys = regexp.MustCompile(`^alias(\.|$)|\.(runner|rustflags|rustdocflags)$`)

	viteBlock   = regexp.MustCompile(`["']?\btest["']?\s*:\s*\{`)
	gradleBlock = regexp.MustCompile(`(?m)^[ \t]*(` +
		`(tasks\.)?(test|check|jacoco\w*|kover|checkstyle|pmd|spotbugs|detekt|ktlint)|` +
		`tasks\.(named|withType|getByName)\W+[Tt]est\b[^{\n]*)\s*\{`)

	pomElement = regexp.MustCompile(`(?s)<plugin>.*?</plugin>|<[\w.]+>[^<>]*</[\w.]+>`)
	pomKey     = regexp.MustCompile(`\b(surefire|failsafe|jacoco|checkstyle|pmd|spotbugs)-(maven-)?plugin\b|` +
		`^<(skipTests|skipITs|testFailureIgnore|(maven\.test|surefire|jacoco|checkstyle|pmd|spotbugs)\.[\w.]+)>`)

	line     = regexp.MustCompile(`.+`)
	npmrcKey = regexp.MustCompile(`^\s*(script-shell|node-options|ignore-scripts|if-present)\b`)
)

// Settings returns the parts of a shared file, such as a pyproject.toml, that define
// the check. Any other file has none.
func Settings(name, text string) parts.File {
	switch base := path.Base(name); {
	case base == "package.json", base == "composer.json":
		return parts.JSON(text, packageKeys)
	case base == "deno.json", base == "deno.jsonc":
		return parts.JSON(text, denoKeys)
	case strings.HasPrefix(base, "tsconfig") && path.Ext(base) == ".json":
		return parts.JSON(text, tsconfigKeys)
	case base == "pyproject.toml":
		return parts.TOML(text, pyprojectKeys)
	case base == "setup.cfg":
		return parts.INI(text, setupCfgKeys)
	case base == "Cargo.toml":
		return parts.TOML(text, cargoKeys)
	case path.Base(path.Dir(name)) == ".cargo":
		return parts.TOML(text, cargoConfigKeys)
	case strings.HasPrefix(base, "vite.config."):
		return parts.Blocks(name, text, viteBlock)
	case base == "build.gradle", base == "build.gradle.kts":
		return parts.Blocks(name, text, gradleBlock)
	case base == "pom.xml":
		return parts.Matches(text, pomElement, pomKey)
	case base == ".npmrc":
		return parts.Matches(text, line, npmrcKey)
	}
	return parts.File{Text: text}
}

// sharedFiles are those that Settings knows, and that nearly always hold some.
var sharedFiles = []string{"package.json", "pyproject.toml", "setup.cfg"}
