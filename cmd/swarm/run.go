package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/terminal"
	"example.com/swarm/tasks"
)

func runCommand() *cli.Command {
	return &cli.Command{
		Name:      "run",
		Usage:     "run the tasks of a task file",
		ArgsUsage: "[FILE]",
		Description: `FILE is tasks.yaml unless named. Tasks that are already on the branch are skipped.

Examples:
  swarm run
  swarm run nightly.yaml --land pr
  swarm run --only slugify --json
  swarm run TODO.md --file settings.yaml`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringSliceFlag{Name: "only", Usage: "run just the task `ID` and what it needs"},
			&cli.StringSliceFlag{Name: "again", Usage: "make the change of the task `ID` anew, even if it is on the branch or waiting"},
			agentFlag("the tasks of the default agent"),
			&cli.IntFlag{Name: "workers", Usage: "run `N` workers at once", DefaultText: "as the file says"},
		}, fileFlags(), landingFlags()),
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			f, err := loadFile(c)
			if err != nil {
				leaveTrace(c, err)
			}
			if err == nil && c.IsSet("agent") {
				err = replaceDefaultAgent(c, f)
			}
			if err == nil && c.IsSet("workers") {
				if f.Workers = c.Int("workers"); f.Workers < 1 {
					err = errors.New("--workers must be at least 1")
				}
			}
			if err != nil {
				return cannotStart(c, err)
			}
			return execute(c, f, coordinator.Options{Only: taskIDs(f, c.StringSlice("only")), Again: taskIDs(f, c.StringSlice("again"))}, false)
		},
	}
}

// taskIDs reads a,b as two ids, unless a task has that id.
func taskIDs(f *tasks.File, values []string) (ids []string) {
	for _, value := range values {
		if slices.ContainsFunc(f.Tasks, func(t tasks.Task) bool { return t.ID == value }) {
			ids = append(ids, value)
		} else {
			ids = append(ids, strings.Split(value, ",")...)
		}
	}
	return ids
}

// landingFlags are those that run and do share.
func landingFlags() []cli.Flag {
	return slices.Concat(targetFlags(), []cli.Flag{
		&cli.StringFlag{Name: "land", Usage: "`HOW` work lands: push, or pr for a pull request", DefaultText: "push"},
		&cli.BoolFlag{Name: "allow-red", Usage: "go on although the check fails before any change"},
		noSandboxFlag(),
		&cli.BoolFlag{Name: "json", Usage: "print the result as one JSON object"},
	}, natsFlags())
}

func targetFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "repo", Usage: "work on the repository at this `URL` or path", DefaultText: "the current one"},
		&cli.StringFlag{Name: "branch", Usage: "land on the branch `NAME`, creating it if need be", DefaultText: "the current one"},
	}
}

func noSandboxFlag() cli.Flag {
	return &cli.BoolFlag{Name: "no-sandbox", Usage: "do not confine commands; they can then do all that you can"}
}

func loadFile(c *cli.Context) (*tasks.File, error) {
	if c.NArg() > 1 {
		return nil, fmt.Errorf("%[1]s takes one task file at most\nhint: swarm %[1]s [FILE]", c.Command.Name)
	}
	path := cmp.Or(c.Args().First(), defaultTaskFile)
	if settings := c.String("file"); settings != "" {
		return tasks.LoadWithSettings(path, settings)
	}
	return tasks.Load(path)
}

// execute runs f as the flags say, and shows its progress and its result. With
// offer, the user is asked at once about a change that they could approve.
func execute(c *cli.Context, f *tasks.File, o coordinator.Options, offer bool) error {
	if err := applySettings(c, f); err != nil {
		return cannotStart(c, err)
	}
	f.Land = cmp.Or(c.String("land"), f.Land)
	if f.Land != "push" && f.Land != "pr" {
		return cannotStart(c, fmt.Errorf("--land is %q\nhint: say --land push or --land pr", f.Land))
	}
	o.AllowRed, o.NoSandbox, o.NATS = c.Bool("allow-red"), c.Bool("no-sandbox"), natsServer(c)

	report, err := watched(o, func(o coordinator.Options) (*event.Report, error) { return coordinator.Run(c.Context, f, o) })
	if offer && err == nil && report.Tasks[0].Approvable && report.Tasks[0].Status == event.Failed {
		if approved, errApproved := approve(c, report.Run, report.Tasks[0].ID); errApproved != nil || approved.Tasks[0].Status != event.Cancelled {
			for i := range approved.Tasks {
				approved.Tasks[i].Attempts, approved.Tasks[i].Usage = report.Tasks[i].Attempts, report.Tasks[i].Usage
				approved.Tasks[i].Starts = report.Tasks[i].Starts
			}
			report, err = approved, errApproved
		}
	}
	return finish(c, report, err)
}

// watched shows the progress of a run.
func watched(o coordinator.Options, run func(coordinator.Options) (*event.Report, error)) (*event.Report, error) {
	var view *terminal.View
	if o.Confirm != nil {
		view = terminal.Plain(os.Stderr) // a live table would draw over the question
	} else {
		view = terminal.Watch(os.Stderr)
	}
	defer view.Close()
	o.Watch = view.Event
	return run(o)
}

// finish shows the result of a run, and returns what decides the exit status.
func finish(c *cli.Context, report *event.Report, err error) error {
	if err = errors.Join(err, conclude(c, report)); err == nil && !report.OK() {
		return errTasks
	}
	return err
}

// cannotStart reports a run that did not get as far as the coordinator.
func cannotStart(c *cli.Context, err error) error {
	return errors.Join(err, conclude(c, notStarted(err)))
}

func notStarted(err error) *event.Report {
	return &event.Report{Version: event.Version, Error: err.Error(), Tasks: []event.Result{}}
}
