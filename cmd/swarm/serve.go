package main

import (
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/serve"
	"example.com/swarm/coordinator"
	"example.com/swarm/internal/view/terminal"
)

func serveCommand() *cli.Command {
	return &cli.Command{
		Name:      "serve",
		Usage:     "answer the inbox, and watch and start runs, in a browser, or over HTTP",
		ArgsUsage: "[FILE]",
		Description: `It prints an address that holds its token: $SWARM_SERVE_TOKEN, or a random one.
New runs have the settings of FILE, but not its tasks. FILE is tasks.yaml unless named;
if there is none, the settings are detected.

Examples:
  swarm serve
  swarm serve nightly.yaml --listen 127.0.0.1:8080`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "listen", Usage: "listen on `HOST:PORT`", DefaultText: serve.Address + ", or a free port"},
			&cli.BoolFlag{Name: "allow-red", Usage: "let runs go on although the check fails before any change"},
			noSandboxFlag(),
		},
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			if c.NArg() > 1 {
				return errors.New("serve takes one task file at most\nhint: swarm serve [FILE]")
			}
			return serve.Serve(c.Context, serve.Config{
				File: c.Args().First(), Listen: c.String("listen"), Token: os.Getenv("SWARM_SERVE_TOKEN"),
				Options: coordinator.Options{AllowRed: c.Bool("allow-red"), NoSandbox: c.Bool("no-sandbox")},
				Out:     c.App.Writer, Emit: terminal.Plain(os.Stderr).Event,
			})
		},
	}
}
