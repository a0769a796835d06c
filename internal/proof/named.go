package proof

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"example.com/swarm/internal/script"
)

var (
	runner = regexp.MustCompile(`^((uv|poetry|pdm|hatch) run |bundle exec |npx |pnpm( exec)? |yarn )?(` +
		`go test|cargo (test|nextest)|(python[\d.]*( -[A-Za-bd-z])* -m )?(pytest|unittest)|python[\d.]* manage.py test|` +
		`jest|vitest|mocha|node( --[\w-]+)* --test|(deno|bun|swift|dotnet|mix) test|(npm|pnpm|yarn)( run)? test[\w:-]*|make (test|check)[\w-]*|` +
		`rspec|rake test|phpunit|ctest|bats|prove|(mvnw?|gradlew?)( \S+)* test)( |$)`)
	// inlineCode matches the flags and variables by which a runner runs other code.
	inlineCode = regexp.MustCompile(` --?(exec|toolexec|overlay|eval|print|import|require|loader|config|script-shell|node-options)\b|^node.* -[epr]\b|^make.*=`)
	harmless   = []string{"PYTHONPATH", "NODE_ENV", "CI", "TZ", "CGO_ENABLED", "RUST_BACKTRACE"}
)

// runsTests reports whether a command that a worker names does nothing but run
// tests: with a known runner, or as a script that is one of the test files. Any
// other, such as a grep of the source, could fail and pass as a sound test does.
func runsTests(command string, tests []string) bool {
	file, err := syntax.NewParser().Parse(strings.NewReader(command), "")
	if err != nil {
		return false
	}
	only, runs := len(file.Stmts) == 1, false
	syntax.Walk(file, func(node syntax.Node) bool {
		switch n := node.(type) {
		case nil, *syntax.File, *syntax.Word, *syntax.Lit, *syntax.SglQuoted, *syntax.DblQuoted:
		case *syntax.Stmt:
			only = only && !n.Negated && !n.Background
		case *syntax.Redirect:
			only = only && n.Op == syntax.DplOut // 2>&1
		case *syntax.BinaryCmd:
			only = only && n.Op == syntax.AndStmt
		case *syntax.Assign:
			only = only && n.Name != nil && slices.Contains(harmless, n.Name.Value)
		case *syntax.CallExpr:
			if len(n.Args) == 0 || n.Args[0].Lit() == "cd" {
				break
			}
			var words []string
			for _, word := range n.Args {
				words = append(words, strings.Trim(command[word.Pos().Offset():word.End().Offset()], `"'`))
			}
			isScript := slices.ContainsFunc(tests, func(name string) bool {
				i := slices.IndexFunc(words, func(word string) bool { return !strings.ContainsAny(word, " \t\n;&|") && script.Names(word, name) })
				return i >= 0 && !slices.ContainsFunc(words[min(1, i):i], func(word string) bool { return !plainFlag.MatchString(word) }) &&
					script.Runs(strings.Join(words[:i+1], " "), name)
			})
			words[0] = path.Base(words[0])
			text := strings.Join(words, " ")
			only, runs = only && (isScript || runner.MatchString(text)) && !inlineCode.MatchString(text), true
		default:
			only = false
		}
		return only
	})
	return only && runs
}

var plainFlag = regexp.MustCompile(`^(-[euxvBIw]+|-Itest|-Ilib)$`)
