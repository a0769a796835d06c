package main

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/scaffold"
)

func completionCommand() *cli.Command {
	shell := func(name string, script func(*cli.App) (string, error)) *cli.Command {
		return &cli.Command{
			Name: name, Usage: "print the script for " + name, HideHelpCommand: true, OnUsageError: usageError,
			Action: func(c *cli.Context) error {
				text, err := script(c.App)
				fmt.Fprint(c.App.Writer, text)
				return err
			},
		}
	}
	return &cli.Command{
		Name:  "completion",
		Usage: "print a script that completes commands and flags in your shell",
		Description: `Examples:
  eval "$(swarm completion bash)"     in ~/.bashrc
  eval "$(swarm completion zsh)"      in ~/.zshrc, after compinit
  swarm completion fish | source      in ~/.config/fish/config.fish`,
		Subcommands: []*cli.Command{
			shell("bash", func(*cli.App) (string, error) { return scaffold.Completion("bash") }),
			shell("zsh", func(*cli.App) (string, error) { return scaffold.Completion("zsh") }),
			shell("fish", (*cli.App).ToFishCompletion),
		},
		Action: func(*cli.Context) error {
			return errors.New("completion takes the name of a shell\nhint: say bash, zsh or fish")
		},
	}
}
