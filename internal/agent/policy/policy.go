// Package policy judges a model's shell command by its text. Start with [Check].
//
// It is a guard rail against mistakes. A script in a file passes unread, so
// the boundary is the sandbox.
package policy

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// maxDepth bounds how many shells and wrappers are seen through.
const maxDepth = 16

// Check returns nil if command may run in worktree, or a refusal that a model
// can act on. Every part of a chain, pipe or substitution is judged: first
// against what is always refused, then against the word prefixes in deny, then
// against those in allow, if there are any.
func Check(command string, allow, deny []string, worktree string) error {
	worktree = path.Clean(worktree)
	j := judge{allow: allow, deny: deny, worktree: worktree, dir: worktree}
	return j.script(command, 0)
}

type judge struct {
	allow, deny []string
	worktree    string
	dir         string // where the last cd led
}

// script judges every command in a piece of shell text.
func (j *judge) script(text string, depth int) error {
	file, err := parse(text)
	if err != nil && depth > 0 && strings.Contains(text, unknown) {
		return j.lists([]string{unknown}) // it may be valid once expanded
	} else if err != nil {
		return fmt.Errorf("refused: the command is not valid shell: %w", err)
	}
	return j.walk(file, depth)
}

func parse(text string) (*syntax.File, error) {
	file, err := syntax.NewParser(syntax.Variant(syntax.LangBash)).Parse(strings.NewReader(text), "")
	if err != nil {
		return syntax.NewParser(syntax.Variant(syntax.LangPOSIX)).Parse(strings.NewReader(text), "")
	}
	return file, nil
}

func (j *judge) walk(root syntax.Node, depth int) (err error) {
	syntax.Walk(root, func(node syntax.Node) bool {
		if err != nil {
			return false
		}
		if err = ruinousShape(node); err != nil {
			return false
		}
		switch node := node.(type) {
		case *syntax.Subshell, *syntax.CmdSubst:
			if node != root {
				inner := *j // a cd in here ends with it
				err = inner.walk(node, depth)
				return false
			}
		case *syntax.DeclClause:
			err = j.lists([]string{node.Variant.Value})
		case *syntax.Stmt:
			err = j.call(words(node), input(node), depth)
		}
		return err == nil
	})
	return err
}

// call judges one command, and then whatever that command would start.
func (j *judge) call(args []string, stdin string, depth int) error {
	if len(args) == 0 {
		return nil
	}
	if depth > maxDepth {
		return errors.New("refused: the command is nested too deeply to judge\nhint: write it more plainly")
	}
	if err := j.ruinous(args); err != nil {
		return err
	}
	if err := j.lists(args); err != nil {
		return err
	}
	if args[0] == "cd" || args[0] == "pushd" {
		j.dir = j.locate(append(operands(args[1:]), home)[0])
	}
	if text, ok := inlineScript(args, stdin); ok {
		inner := *j
		return inner.script(text, depth+1)
	}
	for _, inner := range wrapped(args) {
		if err := j.call(inner, stdin, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// inert commands start nothing and change no file, so they need no entry in allow.
var inert = []string{"cd", "pwd", "true", "false", ":", "exit", "test", "[", "set", "export"}

func (j *judge) lists(args []string) error {
	for _, rule := range j.deny {
		if denies(prefix(rule), args) {
			return fmt.Errorf("refused: %q matches %q in commands.deny\nhint: do the task without it", show(args), rule)
		}
	}
	allows := func(rule string) bool {
		p := prefix(rule)
		return len(p) > 0 && len(p) <= len(args) && slices.Equal(p, args[:len(p)])
	}
	if len(j.allow) > 0 && !slices.Contains(inert, args[0]) && !slices.ContainsFunc(j.allow, allows) {
		return fmt.Errorf("refused: %q is not in commands.allow\nhint: every part of a command must start with one of: %s", show(args), strings.Join(j.allow, ", "))
	}
	return nil
}

// prefix splits a rule into words as the shell would.
func prefix(rule string) []string {
	if file, err := parse(rule); err == nil && len(file.Stmts) == 1 {
		if args := words(file.Stmts[0]); len(args) > 0 {
			return args
		}
	}
	return strings.Fields(rule)
}

// denies is a wider match than allow's: it ignores the program's folder and
// the options before a word, so that "git push" covers "/bin/git -C x push".
// A word that only the running shell knows could be any word.
func denies(rule, args []string) bool {
	if len(rule) == 0 || path.Base(rule[0]) != path.Base(args[0]) {
		return false
	}
	rule = rule[1:]
	option := "" // the word before, if it was an option
	for _, arg := range args[1:] {
		switch {
		case len(rule) == 0:
			return true
		case arg == rule[0]:
			rule, option = rule[1:], ""
		case strings.HasPrefix(arg, "-"):
			option = arg
		case takesValue(option), strings.HasPrefix(rule[0], "-"): // an option may come after operands
			option = ""
		default:
			return strings.HasPrefix(arg, unknown)
		}
	}
	return len(rule) == 0
}

// takesValue guesses whether the word after an option belongs to it.
func takesValue(option string) bool {
	return len(option) == 2 || slices.Contains([]string{"--git-dir", "--work-tree", "--prefix", "--cwd", "--context", "--namespace", "--config"}, option)
}

func show(args []string) string {
	return strings.NewReplacer(unknown, "$…", home, "~").Replace(strings.Join(args[:min(len(args), 6)], " "))
}
