package script

import (
	"io"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

const (
	maxValues    = 6       // A variable remembers this many values.
	maxValueSize = 1 << 14 // A longer value counts as unknown.
)

// variables holds the values that each variable has been given, the latest first.
type variables map[string][]expand.Variable

func text(value string) expand.Variable {
	return expand.Variable{Set: true, Kind: expand.String, Str: value}
}

func list(values []string) expand.Variable {
	return expand.Variable{Set: true, Kind: expand.Indexed, List: values}
}

func (v variables) set(name string, value expand.Variable) {
	if len(value.Str)+len(value.List) > maxValueSize {
		return
	}
	values := slices.Concat([]expand.Variable{value}, v[name])
	v[name] = values[:min(len(values), maxValues)]
}

// mostValues returns the largest number of values that a variable in node has had.
func (v variables) mostValues(node syntax.Node) (most int) {
	syntax.Walk(node, func(node syntax.Node) bool {
		if use, ok := node.(*syntax.ParamExp); ok && use.Param != nil {
			most = max(most, len(v[use.Param.Value]))
		}
		return true
	})
	return most
}

// environment shows a shell's variables to package expand. At age 0 each has its
// latest value, at age 1 the one before, and so on. An unknown variable is not set.
type environment struct {
	shell *shell
	age   int
}

func (e environment) Get(name string) expand.Variable {
	s := e.shell
	if values := s.vars[name]; len(values) > 0 {
		return values[min(e.age, len(values)-1)]
	}
	switch name {
	case "@", "*":
		return list(s.args)
	case "PWD":
		return text(s.folder)
	case "BASH_SOURCE":
		return list([]string{"/" + s.from})
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(s.args) {
		return text(s.args[n-1])
	}
	return expand.Variable{}
}

func (e environment) Set(name string, value expand.Variable) error {
	e.shell.vars.set(name, value)
	return nil
}

// Each lists no variables. Only "${!prefix@}" would ask for them.
func (environment) Each(func(string, expand.Variable) bool) {}

// config leaves patterns as they are, to be matched when a file is looked for.
func (s *shell) config(age int) *expand.Config {
	return &expand.Config{
		Env: environment{s, age},
		CmdSubst: func(w io.Writer, subst *syntax.CmdSubst) error {
			_, err := io.WriteString(w, s.capture(subst.Stmts))
			return err
		},
		ProcSubst: func(subst *syntax.ProcSubst) (string, error) {
			return strings.TrimSpace(s.capture(subst.Stmts)), nil
		},
	}
}

// fields expands words. One that cannot be expanded is left out.
func (s *shell) fields(words []*syntax.Word, age int) (all []string) {
	for _, word := range words {
		more, _ := expand.Fields(s.config(age), word)
		all = append(all, more...)
	}
	return all
}

// literal expands a word without splitting it. It is empty if that cannot be done.
func (s *shell) literal(word *syntax.Word) string {
	value, _ := expand.Literal(s.config(0), word)
	return value
}

func (s *shell) assign(assign *syntax.Assign) {
	if assign.Name == nil || assign.Naked {
		return
	}
	name := assign.Name.Value
	var before expand.Variable
	if assign.Append {
		before = environment{shell: s}.Get(name)
	}
	if assign.Array == nil {
		s.vars.set(name, text(before.Str+s.literal(assign.Value)))
		return
	}
	values := slices.Clone(before.List)
	for _, element := range assign.Array.Elems {
		if element.Value != nil {
			values = append(values, s.fields([]*syntax.Word{element.Value}, 0)...)
		}
	}
	s.vars.set(name, list(values))
}
