package detect

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/script"
)

// Kinds names, for a message, what detection knows.
const Kinds = "Go, npm, pnpm, yarn, Bun, cargo, Python, Ruby, Maven, Gradle, Composer, CMake or make"

// The first kind that has a check gives it, and each adds to the setup. Both
// are commands for the project's own folder, and empty if it is of another kind.
var kinds = []struct {
	check func(p Project) string
	setup func(p Project, check string) []string
}{
	{Project.goCheck, Project.goSetup},
	{Project.nodeCheck, Project.nodeSetup},
	{Project.cargoCheck, Project.cargoSetup},
	{Project.pythonCheck, Project.pythonSetup},
	{Project.rubyCheck, Project.rubySetup},
	{Project.mavenCheck, Project.mavenSetup},
	{Project.gradleCheck, Project.gradleSetup},
	{Project.composerCheck, Project.composerSetup},
	{Project.cmakeCheck, Project.cmakeSetup},
	{Project.makeCheck, nil},
}

var (
	gradleFiles = strings.Fields("build.gradle build.gradle.kts settings.gradle settings.gradle.kts")
	manifests   = append(strings.Fields("go.mod go.work package.json Cargo.toml Gemfile Rakefile pom.xml composer.json CMakeLists.txt"), gradleFiles...)
	makefiles   = script.Makefiles
	makeTarget  = regexp.MustCompile(`(?m)^(test|check)\s*:($|[^=])`)
)

// calls reports whether a check, or what it has others run, mentions a program.
// A tool that is seldom installed, or whose setup is dear, is set up only then.
func (p Project) calls(check string, programs ...string) bool {
	mentions := func(word string) bool { return slices.Contains(programs, path.Base(word)) }
	return slices.ContainsFunc(p.at(".").callsBehind(check), func(call script.Call) bool {
		return mentions(call.Program) || slices.ContainsFunc(call.Args, mentions)
	})
}

func (p Project) goCheck() string {
	if p.has("go.work") {
		return "go list -m -f '{{.Dir}}/...' | tr '\\n' '\\0' | xargs -0 go test"
	}
	if !p.has("go.mod") {
		return ""
	}
	// ./... stops at a nested module, and fails where it finds no package.
	var steps []string
	own := slices.DeleteFunc(p.files(), func(name string) bool { return path.Ext(name) != ".go" })
	for _, dir := range slices.Backward(p.holding("go.mod")) {
		tested := false
		own = slices.DeleteFunc(own, func(name string) bool {
			nested := strings.HasPrefix(name, dir+"/")
			tested = tested || nested && strings.HasSuffix(name, "_test.go")
			return nested
		})
		if tested {
			steps = append(steps, inside(dir, "go test ./..."))
		}
	}
	if len(own) > 0 || len(steps) == 0 {
		steps = append(steps, "go test ./...")
	}
	slices.Reverse(steps)
	return chain(steps...)
}

func (p Project) goSetup(string) []string {
	if (p.has("go.work") || strings.Contains(p.text("go.mod"), "require")) && !p.has("vendor/modules.txt") {
		return []string{"go mod download"}
	}
	return nil
}

func (p Project) cargoCheck() string {
	switch toml := p.text("Cargo.toml"); {
	case !p.has("Cargo.toml"):
		return ""
	case strings.Contains(toml, "[workspace]") && !strings.Contains(toml, "default-members"):
		return "cargo test --workspace" // by itself cargo tests only the root package of a workspace that has one
	}
	return "cargo test"
}

func (p Project) cargoSetup(string) []string {
	if !p.has("Cargo.toml") {
		return nil
	}
	return append([]string{"cargo fetch"}, p.ignore("target")...)
}

var rakeTests = regexp.MustCompile(`TestTask|task\W+test\b`)

func (p Project) rubyCheck() (check string) {
	switch rakefile := p.text("Rakefile"); {
	case p.has(".rspec", "spec/spec_helper.rb"):
		check = "rspec"
	case rakeTests.MatchString(rakefile) || p.has("Rakefile") && p.has("test/test_helper.rb"):
		check = "rake test"
	case strings.Contains(rakefile, "RSpec"):
		check = "rake spec"
	default:
		return ""
	}
	if p.has("Gemfile") {
		return "bundle exec " + check
	}
	return check
}

func (p Project) rubySetup(check string) []string {
	if p.has("Gemfile") && (p.calls(check, "bundle", "rake", "rspec", "ruby", "rails") || p.only(p.rubyCheck)) {
		return []string{"{ bundle install --local >/dev/null 2>&1 || bundle install; }"}
	}
	return nil
}

// only reports whether a kind has a check here, and no more usual kind has its manifest here.
func (p Project) only(check func() string) bool {
	return check() != "" && !p.has("go.mod", "package.json", "Cargo.toml", "pyproject.toml", "setup.py")
}

// wrapped returns the project's own launcher for a program, if it has one.
func (p Project) wrapped(launcher, program string) string {
	if p.has(launcher) {
		return "./" + launcher
	}
	return program
}

// rehearsal runs a command in a throwaway clone. Maven and Gradle fetch their
// test runners only when tests run, and what they build must not be kept.
func (p Project) rehearsal(command string) []string {
	return []string{`(t=$(mktemp -d) && git clone -qs "$(git rev-parse --show-toplevel)" "$t" && cd "$t"/` + script.Quote(path.Clean(p.dir)) + " && " + command + ")"}
}

func (p Project) mavenCheck() string {
	if !p.has("pom.xml") {
		return ""
	}
	return p.wrapped("mvnw", "mvn") + " -B -o test"
}

func (p Project) mavenSetup(check string) []string {
	if !p.has("pom.xml") || !p.calls(check, "mvn", "mvnw") && !p.only(p.mavenCheck) {
		return nil
	}
	mvn := p.wrapped("mvnw", "mvn") + " -B -q "
	return append(p.rehearsal(mvn+"validate && "+mvn+"--fail-never test"), p.ignore("target")...)
}

func (p Project) gradleCheck() string {
	if !p.has(gradleFiles...) {
		return ""
	}
	return p.wrapped("gradlew", "gradle") + " --offline --no-daemon --no-build-cache test"
}

func (p Project) gradleSetup(check string) []string {
	if !p.has(gradleFiles...) || !p.calls(check, "gradle", "gradlew") && !p.only(p.gradleCheck) {
		return nil
	}
	gradle := p.wrapped("gradlew", "gradle") + " -q --no-daemon "
	return p.rehearsal(gradle + "help && { " + gradle + "--continue test || true; }")
}

var composerTest = regexp.MustCompile(`(?s)"scripts"\s*:\s*\{[^}]*"test"\s*:`)

func (p Project) composerCheck() string {
	switch manifest := p.text("composer.json"); {
	case composerTest.MatchString(manifest):
		return "composer test"
	case strings.Contains(manifest, `"pestphp/pest"`):
		return "vendor/bin/pest"
	case strings.Contains(manifest, `"phpunit/phpunit"`):
		return "vendor/bin/phpunit"
	}
	return ""
}

func (p Project) composerSetup(check string) []string {
	if !p.has("composer.json") || !p.calls(check, "composer", "php", "phpunit", "pest") && !p.only(p.composerCheck) {
		return nil
	}
	return append([]string{"composer install --no-interaction --no-progress"}, p.ignore("vendor")...)
}

const (
	cmakeFolder    = "cmake-build"
	cmakeConfigure = "cmake -S . -B " + cmakeFolder
)

var (
	cmakeProject   = regexp.MustCompile(`(?im)^\s*project\s*\(`)
	cmakeTests     = regexp.MustCompile(`(?i)enable_testing|add_test|\bCTest\b|add_subdirectory\s*\(\s*"?tests?\b`)
	cmakeOption    = regexp.MustCompile(`(?i)\boption\s*\(\s*(\w*(?:BUILD|ENABLE|WITH)_(?:\w+_)?TEST(?:S|ING)?|\w+_TESTS?)\s[^)]*\bOFF\s*\)`)
	cmakeDownloads = regexp.MustCompile(`(?i)FetchContent|CPMAddPackage`)
)

// cmakeConfigure also turns on the project's switch for its tests, if that is off.
func (p Project) cmakeConfigure() string {
	if option := cmakeOption.FindStringSubmatch(p.text("CMakeLists.txt")); option != nil {
		return cmakeConfigure + " -D" + option[1] + "=ON"
	}
	return cmakeConfigure
}

func (p Project) cmakeCheck() string {
	if text := p.text("CMakeLists.txt"); !cmakeProject.MatchString(text) || !cmakeTests.MatchString(text) {
		return ""
	}
	return chain(p.cmakeConfigure(), "cmake --build "+cmakeFolder+" -j 4", "ctest --test-dir "+cmakeFolder+" --output-on-failure")
}

func (p Project) cmakeSetup(check string) []string {
	if !strings.Contains(check, cmakeConfigure) || p.cmakeCheck() == "" {
		return nil
	}
	if cmakeDownloads.MatchString(p.text("CMakeLists.txt", "test/CMakeLists.txt", "tests/CMakeLists.txt")) {
		return append(p.ignore(cmakeFolder), p.cmakeConfigure())
	}
	return p.ignore(cmakeFolder)
}

func (p Project) makeCheck() (target string) {
	for _, match := range makeTarget.FindAllStringSubmatch(p.text(makefiles...), -1) {
		target = max(target, "make "+match[1]) // test before check
	}
	return target
}
