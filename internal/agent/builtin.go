package agent

import (
	"context"
	"fmt"
	"strings"
	"time"

	"example.com/swarm/internal/agent/files"
	"example.com/swarm/internal/agent/policy"
	"example.com/swarm/internal/sandbox"
)

type (
	listArgs struct {
		Path string `json:"path,omitempty" jsonschema:"The folder to list; by default the whole repository."`
	}
	searchArgs struct {
		Pattern string `json:"pattern" jsonschema:"A regular expression (RE2), matched against each line. Start it with (?i) to ignore case."`
		Path    string `json:"path,omitempty" jsonschema:"The file or folder to search; by default the whole repository."`
	}
	readArgs struct {
		Path   string `json:"path" jsonschema:"The file, from the repository root."`
		Offset int    `json:"offset,omitempty" jsonschema:"The first line to show, counting from 1."`
		Limit  int    `json:"limit,omitempty" jsonschema:"How many lines to show."`
	}
	writeArgs struct {
		Path    string `json:"path" jsonschema:"The file, from the repository root."`
		Content string `json:"content" jsonschema:"All of the file's text."`
	}
	editArgs struct {
		Path string `json:"path" jsonschema:"The file, from the repository root."`
		Old  string `json:"old_string" jsonschema:"The text to replace, copied from the file."`
		New  string `json:"new_string" jsonschema:"The text to put in its place."`
		All  bool   `json:"replace_all,omitempty" jsonschema:"Replace every occurrence."`
	}
	commandArgs struct {
		Command    string  `json:"command" jsonschema:"A POSIX sh command line."`
		Directory  string  `json:"directory,omitempty" jsonschema:"The folder to run in; by default the repository root."`
		Timeout    float64 `json:"timeout_seconds,omitempty" jsonschema:"Stop the command sooner than the usual limit."`
		Background bool    `json:"background,omitempty" jsonschema:"Start it and return at once, as for a server."`
	}
)

// readTools are the tools that every role has.
func readTools(tree *files.Tree) []tool {
	return []tool{
		define("list_files", "Lists the files below a folder, at any depth, but for those that git ignores. "+
			"In a large tree, deeper folders are shown with a count; list one to see inside it.",
			func(ctx context.Context, a listArgs) (result, error) {
				return outcome(tree.List(ctx, a.Path)), nil
			}),
		define("search", "Finds lines in text files, and shows each as path:line:text. "+
			"Files that git ignores are searched only if path names them.",
			func(ctx context.Context, a searchArgs) (result, error) {
				return outcome(tree.Search(ctx, a.Pattern, a.Path)), nil
			}),
		define("read_file", "Shows a text file, without line numbers. A long file comes a page at a time. "+
			"A note in square brackets and dots marks what was left out; it is not part of the file.",
			func(_ context.Context, a readArgs) (result, error) {
				return outcome(tree.Read(a.Path, a.Offset, a.Limit)), nil
			}),
	}
}

// writeTools are the tools that only a worker has.
func (t *Team) writeTools(tree *files.Tree) []tool {
	return []tool{
		define("write_file", "Creates a file, with any missing folders, or replaces all of its text. "+
			"To change an existing file, prefer edit_file.",
			func(ctx context.Context, a writeArgs) (result, error) {
				report, changed, err := tree.Write(a.Path, a.Content)
				res := outcome(report, err)
				res.changed = changed
				return t.withWarning(ctx, res, a.Path), nil
			}),
		define("edit_file", "Replaces old_string with new_string in a file, and leaves the rest as it is. "+
			"old_string must occur exactly once unless replace_all is set, so quote enough lines around it. "+
			"To insert, quote a line next to the place and repeat it in new_string. A call that fails changes nothing.",
			func(ctx context.Context, a editArgs) (result, error) {
				res := outcome(tree.Edit(a.Path, a.Old, a.New, a.All))
				res.changed = !res.failed
				return t.withWarning(ctx, res, a.Path), nil
			}),
		define("run_command", "Runs a command in the sandbox, and shows its output and any failing exit status. "+
			"Each call is a new shell with no terminal and no input: cd and variables do not carry over. "+
			"Long output loses its middle. Keep scratch files in $TMPDIR."+commandRules(t.Commands.Allow, t.Commands.Deny),
			func(ctx context.Context, a commandArgs) (result, error) {
				return t.withWarning(ctx, t.shell(ctx, tree, a), ""), nil
			}),
	}
}

// withWarning adds to a tool's result what [Team.AfterEdit] says of its edits.
func (t *Team) withWarning(ctx context.Context, res result, file string) result {
	if !res.changed || t.AfterEdit == nil {
		return res
	}
	if warning := t.AfterEdit(ctx, file); warning != "" {
		res.text = strings.TrimSpace(res.text + "\n\n" + warning)
	}
	return res
}

// commandRules spares the model from learning the lists by being refused.
func commandRules(allow, deny []string) (text string) {
	if len(allow) > 0 {
		text += " Only these commands are allowed: " + strings.Join(allow, ", ") + "."
	}
	if len(deny) > 0 {
		text += " These are refused: " + strings.Join(deny, ", ") + "."
	}
	return text
}

func (t *Team) shell(ctx context.Context, tree *files.Tree, a commandArgs) result {
	if strings.TrimSpace(a.Command) == "" {
		return failure("error: the command is empty")
	}
	if err := policy.Check(a.Command, t.Commands.Allow, t.Commands.Deny, t.Box.Dir()); err != nil {
		return outcome("", err)
	}
	dir, err := tree.Folder(a.Directory)
	if err != nil {
		return outcome("", err)
	}
	var note string
	if t.BeforeCommand != nil {
		note, err = t.BeforeCommand(ctx)
		if err != nil {
			return outcome("", err)
		}
	}
	res := t.start(ctx, a, dir)
	if note != "" {
		res.text = "[" + note + "]\n" + res.text
	}
	return res
}

// start runs a model's command, or leaves it running in the background.
func (t *Team) start(ctx context.Context, a commandArgs, dir string) result {
	command := sandbox.Command{Script: a.Command, Dir: dir}
	if a.Background {
		pid, log, err := t.Box.Background(ctx, command)
		res := outcome(fmt.Sprintf("Started in the background with process id %d. Its output goes to %s; read that with run_command.", pid, log), err)
		res.changed = !res.failed
		return res
	}
	command.Timeout = t.Limits.Command
	if a.Timeout > 0 && a.Timeout < command.Timeout.Seconds() {
		command.Timeout = max(time.Duration(a.Timeout*float64(time.Second)), time.Millisecond)
	}
	return t.execute(ctx, command)
}

func (t *Team) execute(ctx context.Context, command sandbox.Command) result {
	ran, err := t.Box.Run(ctx, command)
	if err != nil {
		return outcome("", err)
	}
	return result{text: ran.String(), failed: !ran.OK(), changed: true}
}
