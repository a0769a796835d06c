package detect

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// pyproject is a pyproject.toml. A pointer is nil if its table is missing.
type pyproject struct {
	BuildSystem *struct{} `toml:"build-system"`
	Project     *struct {
		Dependencies []string        `toml:"dependencies"`
		Extras       requirementSets `toml:"optional-dependencies"`
		Dynamic      []string        `toml:"dynamic"`
	} `toml:"project"`
	Groups map[string][]any `toml:"dependency-groups"` // An entry is a requirement, or a table that includes a group.
	Tool   struct {
		UV     uvTable      `toml:"uv"`
		Poetry *poetryTable `toml:"poetry"`
		Tox    toxTable     `toml:"tox"`
		Hatch  struct {
			Envs map[string]hatchEnvironment `toml:"envs"`
		} `toml:"hatch"`
		PDM struct {
			Groups requirementSets `toml:"dev-dependencies"`
		} `toml:"pdm"`
		Setuptools struct {
			Dynamic struct {
				Extras map[string]struct{} `toml:"optional-dependencies"`
			} `toml:"dynamic"`
		} `toml:"setuptools"`
	} `toml:"tool"`
}

type uvTable struct {
	Workspace *struct {
		Members []string `toml:"members"`
		Exclude []string `toml:"exclude"`
	} `toml:"workspace"`
	DevDependencies []string `toml:"dev-dependencies"`
	DefaultGroups   any      `toml:"default-groups"` // a list, or "all"
}

// poetryTable is tool.poetry. The value of a dependency is a version, a table or a list.
type poetryTable struct {
	Dependencies    map[string]any `toml:"dependencies"`
	DevDependencies map[string]any `toml:"dev-dependencies"`
	Groups          map[string]struct {
		Optional     bool           `toml:"optional"`
		Dependencies map[string]any `toml:"dependencies"`
	} `toml:"group"`
}

// parseTOML returns as much as it could read. The project's own tools will say what is wrong with the rest.
func parseTOML[T any](text string) (value T) {
	_ = toml.Unmarshal([]byte(strings.TrimPrefix(text, "\ufeff")), &value)
	return value
}

func (p Project) pyproject() pyproject { return parseTOML[pyproject](p.text("pyproject.toml")) }

// dependencies returns what the project itself requires, as far as it is written out.
func (c pyproject) dependencies() (requirements []string) {
	if c.Project != nil {
		requirements = c.Project.Dependencies
	}
	if c.Tool.Poetry != nil {
		requirements = slices.AppendSeq(slices.Clip(requirements), maps.Keys(c.Tool.Poetry.Dependencies))
	}
	return requirements
}

func (c pyproject) extras() requirementSets {
	extras := requirementSets{}
	for name := range c.Tool.Setuptools.Dynamic.Extras {
		extras[name] = nil
	}
	if c.Project != nil {
		extras.add(c.Project.Extras)
	}
	return extras
}

// groups returns the dependency groups, each with the groups that it includes.
func (c pyproject) groups() requirementSets {
	groups := requirementSets{}
	for name := range c.Groups {
		included := []string{name}
		for i := 0; i < len(included); i++ {
			for _, entry := range c.Groups[included[i]] {
				table, _ := entry.(map[string]any)
				if other, ok := table["include-group"].(string); ok && !slices.Contains(included, other) {
					included = append(included, other)
				}
			}
			groups[name] = append(groups[name], onlyStrings(c.Groups[included[i]])...)
		}
	}
	return groups
}

func onlyStrings(list []any) (texts []string) {
	for _, item := range list {
		if text, ok := item.(string); ok {
			texts = append(texts, text)
		}
	}
	return texts
}

// requirementSets are extras, dependency groups or requirements files: lists of requirements by name.
type requirementSets map[string][]string

func (s requirementSets) add(more requirementSets) {
	for name, requirements := range more {
		s[name] = append(s[name], requirements...)
	}
}

// of returns the requirements of the named sets.
func (s requirementSets) of(names ...string) (requirements []string) {
	for _, name := range names {
		requirements = append(requirements, s[name]...)
	}
	return requirements
}

var (
	namedForTests       = regexp.MustCompile(`(?i)^(unit[-_]?)?test(s|ing)?$`)
	namedForDevelopment = regexp.MustCompile(`(?i)^dev(el|elop|elopment)?$`)
)

// forTests returns the names of the sets that say they are for tests.
func (s requirementSets) forTests() []string { return s.named(namedForTests) }

// forTestsOrDevelopment falls back on the sets for development if none is for tests.
func (s requirementSets) forTestsOrDevelopment() []string {
	if names := s.forTests(); len(names) > 0 {
		return names
	}
	return s.named(namedForDevelopment)
}

func (s requirementSets) named(pattern *regexp.Regexp) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s)), func(name string) bool { return !pattern.MatchString(name) })
}

// smallestWith returns the name of the smallest set that lists a package, or "".
func (s requirementSets) smallestWith(pkg string) (smallest string) {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		if requirementFor(pkg, s[name]) != "" && (smallest == "" || len(s[name]) < len(s[smallest])) {
			smallest = name
		}
	}
	return smallest
}

var packageName = regexp.MustCompile(`^[\w.-]*`)

// requirementFor returns the requirement that names a package, or "".
func requirementFor(pkg string, requirements []string) string {
	for _, requirement := range requirements {
		if strings.EqualFold(packageName.FindString(requirement), pkg) {
			return requirement
		}
	}
	return ""
}
