package detect

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

// testEnvironment is what tox or Hatch installs before it runs the tests.
type testEnvironment struct {
	deps           []string // requirements, and lines such as "-r FILE"
	extras, groups []string
}

func (e testEnvironment) isEmpty() bool { return len(e.deps)+len(e.extras)+len(e.groups) == 0 }

// toxTable is tox's configuration in TOML. A list may hold tables, which are references.
type toxTable struct {
	LegacyINI string `toml:"legacy_tox_ini"`
	Base      struct {
		Deps   []any `toml:"deps"`
		Extras []any `toml:"extras"`
		Groups []any `toml:"dependency_groups"`
	} `toml:"env_run_base"`
}

func (t toxTable) environment() testEnvironment {
	return testEnvironment{deps: onlyStrings(t.Base.Deps), extras: onlyStrings(t.Base.Extras), groups: onlyStrings(t.Base.Groups)}
}

// hatchEnvironment is a table below tool.hatch.envs.
type hatchEnvironment struct {
	Dependencies      []string `toml:"dependencies"`
	ExtraDependencies []string `toml:"extra-dependencies"`
	Features          []string `toml:"features"`
}

func (h hatchEnvironment) environment() testEnvironment {
	return testEnvironment{deps: slices.Concat(h.Dependencies, h.ExtraDependencies), extras: h.Features}
}

// testEnvironment returns the first one that is configured, in tox's own order of files.
func (p Project) testEnvironment(config pyproject) testEnvironment {
	hatch := config.Tool.Hatch.Envs
	for _, env := range []testEnvironment{
		toxEnvironment(parseINI(p.text("tox.ini"))),
		toxEnvironment(parseINI(p.text("setup.cfg"))),
		config.Tool.Tox.environment(),
		toxEnvironment(parseINI(config.Tool.Tox.LegacyINI)),
		parseTOML[toxTable](p.text("tox.toml")).environment(),
		hatch["hatch-test"].environment(),
		hatch["test"].environment(),
		hatch["default"].environment(),
	} {
		if !env.isEmpty() {
			env.deps = withoutSubstitutions(env.deps)
			return env
		}
	}
	return testEnvironment{}
}

func toxEnvironment(file ini) testEnvironment {
	names := func(key string) []string {
		return strings.Fields(strings.ReplaceAll(strings.Join(toxLines(file, "testenv", key, 0), " "), ",", " "))
	}
	return testEnvironment{deps: toxLines(file, "testenv", "deps", 0), extras: names("extras"), groups: names("dependency_groups")}
}

var (
	toxReference = regexp.MustCompile(`^\{\[([^\]]+)\](\w+)\}$`)
	toxCondition = regexp.MustCompile(`^([\w!{},.-]+):\s+(.*)`)
	// A line with a condition counts if it is for the tests, or for all but some environments.
	toxUsual = regexp.MustCompile(`(^|,)(![\w.]+(-![\w.]+)*|tests?|py|py3)(,|$)`)
)

// toxLines returns the lines of a setting that hold for an ordinary run of the tests.
func toxLines(file ini, section, key string, depth int) (lines []string) {
	const maxDepth = 5 // References may form a circle.
	for _, line := range file.lines(section, key) {
		if match := toxCondition.FindStringSubmatch(line); match != nil {
			if !toxUsual.MatchString(match[1]) {
				continue
			}
			line = match[2]
		}
		if match := toxReference.FindStringSubmatch(line); match == nil {
			lines = append(lines, line)
		} else if depth < maxDepth {
			lines = append(lines, toxLines(file, match[1], match[2], depth+1)...)
		}
	}
	return lines
}

var (
	toxPaths   = strings.NewReplacer("{toxinidir}", ".", "{tox_root}", ".", "{/}", "/")
	fileOption = regexp.MustCompile(`^(-[rce])\s*(\S+)$`)
)

// withoutSubstitutions writes options as "-r FILE", and drops the lines that only tox could fill in.
func withoutSubstitutions(deps []string) (plain []string) {
	for _, line := range deps {
		line = toxPaths.Replace(line)
		switch match := fileOption.FindStringSubmatch(line); {
		case strings.Contains(line, "{"):
		case match != nil && !strings.Contains(line, "://"):
			plain = append(plain, match[1]+" "+path.Clean(match[2]))
		case !strings.HasPrefix(line, "-"):
			plain = append(plain, line)
		}
	}
	return plain
}
