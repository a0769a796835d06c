// Package terminal draws runs for a person at a terminal, or reading a CI log.
//
// Start with [Watch], which follows a run, and [Summary], which closes it.
// Everything here may be given hostile text: none of it reaches the output as
// an escape code or as a workflow command of GitHub Actions.
package terminal

import (
	"cmp"
	"encoding/json"
	"io"
	"os"
	"strings"

	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"
	"golang.org/x/term"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// Only the sixteen basic colours are used, so that the user's theme decides.
var (
	plain  = lipgloss.NewStyle().TabWidth(lipgloss.NoTabConversion)
	bold   = plain.Bold(true).Render
	faint  = plain.Faint(true).Render
	red    = plain.Foreground(lipgloss.Red).Render
	green  = plain.Foreground(lipgloss.Green).Render
	yellow = plain.Foreground(lipgloss.Yellow).Render
	cyan   = plain.Foreground(lipgloss.Cyan).Render
)

// look returns the sign and the colour of a status.
func look(s event.Status) (sign string, paint func(...string) string) {
	switch {
	case s.OK() && s != event.Declined:
		return "✓", green
	case s == event.Failed:
		return "✗", red
	case s == runlog.Running:
		return "•", cyan
	case s == runlog.Waiting:
		return "·", faint
	}
	return "-", yellow
}

// columns is the width of w, or 0 if w is no terminal that takes escape codes.
func columns(w io.Writer) int {
	f, ok := w.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return 0
	}
	width, _, err := term.GetSize(int(f.Fd()))
	if err != nil {
		return 0
	}
	return cmp.Or(width, 80)
}

func colourful(w io.Writer) bool { return columns(w) > 0 && os.Getenv("NO_COLOR") == "" }

// write is the way out for all text but the live table's. It drops the styles
// that w would not show. Progress that cannot be written is not worth stopping
// for, so there is no error.
func write(w io.Writer, lines ...string) {
	if len(lines) == 0 {
		return
	}
	text := strings.Join(lines, "\n") + "\n"
	if !colourful(w) {
		text = ansi.Strip(text)
	}
	_, _ = io.WriteString(w, words.Defuse(text))
}

// JSON writes v as indented JSON that is as safe to print as the rest.
func JSON(w io.Writer, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, words.JSON(string(data))+"\n")
	}
	return err
}

// Error writes "swarm: " and err, which may have many lines.
func Error(w io.Writer, err error) {
	lines := strings.Split(words.Text(err.Error()), "\n")
	lines[0] = red("swarm:") + " " + lines[0]
	for i, line := range lines {
		if hint, ok := strings.CutPrefix(line, "hint:"); ok {
			lines[i] = yellow("hint:") + hint
		}
	}
	write(w, lines...)
}

// Diff writes a unified diff. Nothing in it is left out: what cannot be seen
// is spelled out.
func Diff(w io.Writer, diff string) {
	var lines []string
	for kind, line := range words.Diff(diff) {
		switch kind {
		case words.Header:
			line = bold(line)
		case words.Hunk:
			line = cyan(line)
		case words.Added:
			line = green(line)
		case words.Removed:
			line = red(line)
		}
		lines = append(lines, line)
	}
	write(w, lines...)
}

// Is reports whether w is a terminal.
func Is(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
