package main

import (
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/remote"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/view/terminal"
	"example.com/swarm/tasks"
)

func workerCommand() *cli.Command {
	return &cli.Command{
		Name:  "worker",
		Usage: "do tasks for coordinators on other machines",
		Description: `Takes the jobs that swarm run --nats sends, with this machine's sandbox and model key.
A job gets no more than the flags allow. On SIGTERM or Ctrl-C the worker finishes
what it holds; a second signal ends it at once.

Examples:
  swarm worker --nats nats://queue:4222
  swarm worker --nats nats://queue:4222 --repo git@example.com:team/app.git --allow-network`,
		Flags: append(natsFlags(),
			&cli.IntFlag{Name: "workers", Value: 4, Usage: "do `N` jobs at once"},
			&cli.StringSliceFlag{Name: "repo", Usage: "serve only the repository at this `URL` or path", DefaultText: "any that can be fetched"},
			&cli.BoolFlag{Name: "allow-network", Usage: "give the network to setup, to outside agents with no relay, and to jobs that ask for it"},
			&cli.StringSliceFlag{Name: "allow-host", Usage: "let a job have `HOST` in the list of sandbox.network"},
			&cli.StringSliceFlag{Name: "allow-read", Usage: "let a job have `PATH` in sandbox.read"},
			&cli.StringSliceFlag{Name: "allow-write", Usage: "let a job have `PATH` in sandbox.write or sandbox.read"},
			&cli.StringSliceFlag{Name: "allow-env", Usage: "let a job have `NAME` in sandbox.env"},
			&cli.StringSliceFlag{Name: "allow-copy", Usage: "let a job have `GLOB` in sandbox.copy, to copy from a checkout named by --repo"},
			&cli.StringSliceFlag{Name: "allow-model", Usage: "let an agent call `[NAME=]URL`, with the key in the variable NAME"},
			&cli.StringSliceFlag{Name: "allow-mcp", Usage: "let a job call the MCP server at `URL`"},
			noSandboxFlag(),
		),
		Before: outsideWorkers,
		Action: work,
	}
}

func work(c *cli.Context) (err error) {
	switch {
	case c.String("nats") == "" || c.Args().Present():
		return errors.New("a worker needs a server, and takes no arguments\nhint: swarm worker --nats URL")
	case c.Int("workers") < 1:
		return errors.New("--workers must be at least 1")
	}
	view := terminal.Plain(os.Stderr)
	m := remote.Machine{Jobs: c.Int("workers"), Emit: view.Event, Allow: remote.Allowance{
		Repos: c.StringSlice("repo"), Models: c.StringSlice("allow-model"), MCP: c.StringSlice("allow-mcp"),
		Sandbox: tasks.Sandbox{
			Network: c.Bool("allow-network"), Read: c.StringSlice("allow-read"), Write: c.StringSlice("allow-write"),
			Env: c.StringSlice("allow-env"), Copy: c.StringSlice("allow-copy"), Hosts: c.StringSlice("allow-host"),
		},
	}}
	if m.Host, err = sandbox.Choose(c.Context, c.Bool("no-sandbox")); err != nil {
		return err
	}
	if gaps := m.Host.Gaps(); gaps != "" {
		view.Event(event.Event{Kind: event.Warning, Text: gaps})
	}
	return remote.Serve(c.Context, natsServer(c), m)
}
