package script

import (
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

// This file walks the shell's grammar, down to single commands.

// runText walks shell code. If the code does not parse, it walks each line that does.
func (s *shell) runText(text string) {
	file, err := parse(text, syntax.LangBash)
	if err == nil {
		s.walk(file)
		return
	}
	for line := range strings.Lines(text) {
		if file, err := parse(line, syntax.LangBash); err == nil {
			s.walk(file)
		}
	}
}

// eval walks code that other code has put together. Such code can make itself grow, so it is bounded.
func (s *shell) eval(code string) {
	if len(code) <= maxValueSize {
		s.trace.once("code "+code, func() { s.runText(code) })
	}
}

func (s *shell) walk(top syntax.Node) {
	syntax.Walk(top, func(node syntax.Node) bool {
		if s.trace.spent() {
			return false
		}
		switch node := node.(type) {
		case *syntax.Stmt:
			s.statement(node)
		case *syntax.CallExpr:
			s.call(node)
		case *syntax.Assign:
			s.assign(node)
		case *syntax.FuncDecl:
			s.declare(node)
		case *syntax.Subshell:
			s.subshell().statements(node.Stmts)
		case *syntax.CmdSubst:
			s.capture(node.Stmts)
		case *syntax.ForClause:
			return !s.loop(node)
		case *syntax.BinaryCmd:
			return !s.pipe(node)
		default:
			return true
		}
		return false
	})
}

func (s *shell) statements(list []*syntax.Stmt) {
	for _, stmt := range list {
		s.statement(stmt)
	}
}

func (s *shell) statement(stmt *syntax.Stmt) {
	s.trace.calls++
	outer := s.input
	for _, redirect := range stmt.Redirs {
		switch {
		case redirect.Hdoc != nil:
			s.input, _ = expand.Document(s.config(0), redirect.Hdoc)
		case redirect.Op == syntax.WordHdoc:
			s.input = s.literal(redirect.Word)
		case redirect.Op == syntax.RdrIn:
			s.input = s.contentOf(s.literal(redirect.Word))
		}
	}
	if stmt.Cmd != nil {
		s.walk(stmt.Cmd)
	}
	s.input = outer
}

// contentOf stands in for the text of a file with the file's path. A shell that is
// given the one as its code runs the same commands as with the other.
func (s *shell) contentOf(word string) string { return s.abs(word) }

// declare also walks the function's body, since a trap or an unknown word may call it.
func (s *shell) declare(function *syntax.FuncDecl) {
	if function.Name == nil {
		return
	}
	s.functions[function.Name.Value] = function.Body
	s.subshell().callFunction([]string{function.Name.Value})
}

func (s *shell) callFunction(words []string) {
	outer := s.args
	s.args = words[1:]
	s.trace.once("function "+words[0], func() { s.statement(s.functions[words[0]]) })
	s.args = outer
}

// capture walks statements in a subshell, and returns what they are known to print.
func (s *shell) capture(list []*syntax.Stmt) string {
	sub := s.subshell()
	sub.output = &strings.Builder{}
	sub.captured = true
	sub.statements(list)
	return sub.output.String()
}

// pipe walks a pipeline, and reports whether cmd is one.
func (s *shell) pipe(cmd *syntax.BinaryCmd) bool {
	if cmd.Op != syntax.Pipe && cmd.Op != syntax.PipeAll {
		return false
	}
	reader := s.subshell()
	writer := s.subshell()
	writer.output = &strings.Builder{}
	writer.captured = s.captured || !onlyShows(cmd.Y)
	writer.statement(cmd.X)
	reader.input = writer.output.String()
	reader.statement(cmd.Y)
	return true
}

// onlyShows reports whether a command passes its input on to be seen, and does not judge it.
func onlyShows(stmt *syntax.Stmt) bool {
	call, ok := stmt.Cmd.(*syntax.CallExpr)
	return ok && len(call.Args) > 0 && among("tee cat head tail", call.Args[0].Lit())
}

// loop walks the body of a loop once for each of its words, and reports whether it has any.
func (s *shell) loop(clause *syntax.ForClause) bool {
	iter, ok := clause.Loop.(*syntax.WordIter)
	if !ok {
		return false
	}
	items := s.args
	if iter.InPos.IsValid() {
		items = s.fields(iter.Items, 0)
	}
	const most = 100
	for _, item := range items[:min(len(items), most)] {
		s.vars[iter.Name.Value] = []expand.Variable{text(item)}
		s.statements(clause.Do)
	}
	return len(items) > 0
}

// call runs a command with the latest values of its variables. It then runs it with
// the earlier ones, since each may have been set in another branch.
func (s *shell) call(call *syntax.CallExpr) {
	for _, assign := range call.Assigns {
		s.assign(assign)
	}
	latest := s.fields(call.Args, 0)
	for age := 1; age < s.vars.mostValues(call); age++ {
		s.subshell().run(s.fields(call.Args, age))
	}
	s.run(latest)
}
