package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/advice"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

const defaultTaskFile = "tasks.yaml"

// fileFlags are the settings that run takes besides its file.
func fileFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "check", Usage: "`COMMAND` that must pass before a push", DefaultText: "detected"},
		&cli.StringFlag{Name: "file", Usage: "take the settings, and not the tasks, of the task file `FILE`"},
	}
}

// settingsFlags are those of do. Doctor has them too, so that it can show what do meets.
func settingsFlags() []cli.Flag {
	return append(fileFlags(),
		&cli.StringFlag{Name: "setup", Usage: "`COMMAND` that prepares a worktree, or '' for none", DefaultText: "detected"},
		&cli.StringSliceFlag{Name: "read", Usage: "let commands read `PATH`"},
		&cli.StringSliceFlag{Name: "env", Usage: "pass the variable `NAME` on to commands"},
		&cli.BoolFlag{Name: "network", Usage: "let the worker and the tests use the network"},
	)
}

// applySettings puts the settings that were given as flags over those of a file.
func applySettings(c *cli.Context, f *tasks.File) error {
	f.Repo = cmp.Or(c.String("repo"), f.Repo)
	f.Branch = cmp.Or(c.String("branch"), f.Branch)
	f.Check = cmp.Or(c.String("check"), f.Check)
	if c.IsSet("setup") {
		f.Setup = &tasks.Setup{Run: c.String("setup")}
	}
	if path := c.String("file"); path != "" {
		f.Protect = append(f.Protect, protection(c, path)...)
	}

	// Written as a task file, the flags meet the same checks as its keys.
	text, err := json.MarshalIndent(struct {
		Sandbox tasks.Sandbox `json:"sandbox"`
		Tasks   []string      `json:"tasks"`
	}{tasks.Sandbox{Network: c.Bool("network"), Read: c.StringSlice("read"), Env: c.StringSlice("env")}, []string{"unused"}}, "", " ")
	if err != nil {
		return err
	}
	given, err := tasks.Parse("task", text)
	if err != nil {
		return errors.New(placeInList.ReplaceAllString(err.Error(), ""))
	}
	f.Sandbox = f.Sandbox.With(given.Sandbox)
	return nil
}

var globSyntax = regexp.MustCompile(`[*?\[\]{}\\!]`)

// protection returns the glob that keeps tasks from changing a file of settings, if it is in the checkout.
func protection(c *cli.Context, path string) tasks.Globs {
	top, _ := workspace.Here(c.Context)
	path, _ = filepath.Abs(path)
	path, _ = filepath.EvalSymlinks(path) // Git has done the same for the top.
	name, err := filepath.Rel(top, path)
	if err != nil || !filepath.IsLocal(name) {
		return nil
	}
	return tasks.Globs{globSyntax.ReplaceAllString(name, `\$0`)}
}

// withAdvice has every hint of a command worded for the flags that it takes.
func withAdvice(command *cli.Command) {
	action := command.Action
	command.Action = func(c *cli.Context) error {
		c.Context = advice.For(c.Context, typed(c))
		return action(c)
	}
}

// typed describes the command line to package advice.
func typed(c *cli.Context) advice.Command {
	command := advice.Command{Given: c.LocalFlagNames()}
	for _, flag := range c.Command.Flags {
		command.Flags = append(command.Flags, flag.Names()...)
	}
	switch c.Command.Name {
	case "do", "verify":
		command.NoFile = !c.IsSet("file")
	case "run", "doctor", "serve":
		command.NoFile = !c.Args().Present() && !c.IsSet("file") && !exists(defaultTaskFile)
		command.DoctorArgs = c.Args().Slice()
	}
	if command.NoFile && exists(defaultTaskFile) {
		command.DoctorArgs = []string{os.DevNull} // Doctor would read that file, which this command does not.
	}
	command.DoctorArgs = append(command.DoctorArgs, sharedWithDoctor(c, command.Given)...)
	return command
}

// sharedWithDoctor repeats those of the given flags that doctor takes too.
func sharedWithDoctor(c *cli.Context, given []string) (args []string) {
	for _, flag := range doctorCommand().Flags {
		name := flag.Names()[0]
		if !slices.Contains(given, name) {
			continue
		}
		switch flag.(type) {
		case *cli.BoolFlag:
			if c.Bool(name) {
				args = append(args, "--"+name)
			}
		case *cli.StringSliceFlag:
			for _, value := range c.StringSlice(name) {
				args = append(args, "--"+name, value)
			}
		default:
			args = append(args, "--"+name, urlLogin.ReplaceAllString(c.String(name), "://"))
		}
	}
	return args
}

// urlLogin matches the credentials in a URL, which a hint must not repeat.
var urlLogin = regexp.MustCompile(`://[^/\s:]*:[^/\s]*@`)

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
