package main

import (
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/report"
	"example.com/swarm/internal/view/terminal"
)

// conclude writes the result of a run wherever it is wanted.
func conclude(c *cli.Context, r *event.Report) error {
	if err := writeStepSummary(r); err != nil {
		terminal.Error(os.Stderr, fmt.Errorf("cannot write the step summary: %w", err))
	}
	summary := c.App.Writer
	if c.Bool("json") {
		summary = os.Stderr
	}
	if r.Run != "" {
		terminal.Summary(summary, r)
	}
	if c.Bool("json") {
		return terminal.JSON(c.App.Writer, r)
	}
	return nil
}

// writeStepSummary adds to the page of a GitHub Actions job.
func writeStepSummary(r *event.Report) error {
	name := os.Getenv("GITHUB_STEP_SUMMARY")
	if name == "" {
		return nil
	}
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = fmt.Fprintln(f, report.Markdown(r))
	return err
}
