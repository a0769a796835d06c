package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/doctor"
	"example.com/swarm/internal/view/terminal"
	"example.com/swarm/internal/view/words"
	"example.com/swarm/tasks"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name:      "doctor",
		Usage:     "check git, the sandbox, the remote and the model, and name each fix",
		ArgsUsage: "[FILE]",
		Description: `FILE is tasks.yaml, if there is one. Each model is sent one tiny request, and nothing is pushed.
The exit status is 2 if git, the sandbox or a key would stop every run. The rest are warnings.

With --try it only runs a command on the tip, after setup and just as the check would be run.
The exit status is then 1 if the command or the setup fails.

Examples:
  swarm doctor
  swarm doctor nightly.yaml
  swarm doctor --try 'python3 -m pytest -x'
  swarm doctor --try 'make test' --setup 'make deps' --read ~/datasets`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "try", Usage: "run `COMMAND` where the check runs, and show its output"},
		}, settingsFlags(), targetFlags(), []cli.Flag{noSandboxFlag()}),
		Action: func(c *cli.Context) error {
			if c.NArg() > 1 {
				return errors.New("doctor takes one task file at most\nhint: swarm doctor [FILE]")
			}
			if c.IsSet("try") {
				return try(c)
			}
			return examine(c)
		},
	}
}

func examine(c *cli.Context) error {
	patient := doctor.Patient{Path: doctorsFile(c), NoSandbox: c.Bool("no-sandbox")}
	switch {
	case patient.Path == "":
	case c.Args().Present() || !c.IsSet("file"):
		patient.File, patient.FileError = loadFile(c)
	default:
		patient.File, patient.FileError = onlySettings(patient.Path)
	}
	patient.File = cmp.Or(patient.File, &tasks.File{})
	if err := applySettings(c, patient.File); err != nil {
		return err
	}
	return doctor.Examine(c.Context, patient, func(finding string) { fmt.Fprintln(c.App.Writer, finding) })
}

// doctorsFile returns the task file that doctor is to read, or "" if there is none.
func doctorsFile(c *cli.Context) string {
	path := cmp.Or(c.Args().First(), c.String("file"))
	if path == "" && exists(defaultTaskFile) {
		return defaultTaskFile
	}
	return path
}

// onlySettings reads a task file that need not have tasks. With no path, it returns the defaults.
func onlySettings(path string) (*tasks.File, error) {
	f, err := tasks.LoadWith(path, []byte("[unused]"))
	if err != nil {
		return nil, err
	}
	f.Tasks = nil
	return f, nil
}

func try(c *cli.Context) (err error) {
	if strings.TrimSpace(c.String("try")) == "" {
		return errors.New("--try needs a command\nhint: swarm doctor --try 'make test'")
	}
	var f *tasks.File
	if c.Args().Present() && c.IsSet("file") {
		f, err = loadFile(c)
	} else {
		f, err = onlySettings(doctorsFile(c))
	}
	if err != nil {
		return err
	}
	if err := applySettings(c, f); err != nil {
		return err
	}
	trial := doctor.Trial{File: f, Command: c.String("try"), NoSandbox: c.Bool("no-sandbox"), Emit: terminal.Plain(os.Stderr).Event}
	result, err := trial.Run(c.Context)
	if err != nil {
		return err
	}
	if output := strings.TrimRight(result.String(), "\n"); output != "" {
		fmt.Fprintln(c.App.Writer, words.Defuse(words.Text(output)))
	}
	if !result.OK() {
		return errTasks
	}
	return nil
}
