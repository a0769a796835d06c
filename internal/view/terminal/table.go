package terminal

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// table lays out tasks, for the live view and for status alike.
type table struct {
	state   *runlog.State
	now     time.Time
	width   int    // 0 for no bound
	running string // the sign of a running task, if not the usual one
}

// The columns. Those for figures go, from the right, when room is short.
const (
	taskColumn = iota
	statusColumn
	timeColumn
	tokensColumn
	costColumn
	detailColumn
)

type row [detailColumn + 1]string

// draw returns a heading, and a line for each task.
func (tb table) draw(tasks []*runlog.Task) []string {
	rows := []row{{"TASK", "STATUS", "TIME", "TOKENS", "COST", "DETAIL"}}
	for _, t := range tasks {
		status := cmp.Or(string(t.Phase()), string(t.Status))
		rows = append(rows, row{
			name(t.ID), name(status), words.Duration(t.Took(tb.now)),
			words.Tokens(t.Usage), words.Cost(t.Usage), words.Line(tb.detail(t), 300),
		})
	}
	widths := tb.widths(rows)
	lines := []string{faint("  " + rows[0].lay(widths, plain.Render))}
	for i, t := range tasks {
		sign, paint := look(t.Status)
		if t.Status == runlog.Running && tb.running != "" {
			sign = tb.running
		}
		lines = append(lines, paint(sign)+" "+rows[i+1].lay(widths, paint))
	}
	return lines
}

func (tb table) detail(t *runlog.Task) string {
	switch {
	case t.Status.OK():
		return words.Join(" · ", words.Join(": ", proof(t.Result), unproven(t.Result)), t.Detail)
	case t.Ended():
		return words.Join(": ", string(t.Reason), t.Detail)
	case t.Status == runlog.Running:
		return words.Join(" · ", attempt(t.Attempts), t.Action)
	}
	unmet := slices.DeleteFunc(slices.Clone(t.Needs), func(id string) bool {
		need := tb.state.Task(id)
		return need == nil || need.Status.OK()
	})
	if len(unmet) > 0 {
		return "needs " + words.List(unmet, 3)
	}
	return t.Action
}

// widths gives each column its room; 0 leaves it out.
func (tb table) widths(rows []row) []int {
	// Room for the usual values keeps the columns still as the values change.
	least := []int{4, len("verifying"), len("10m00s"), len("100.0k"), len("$0.0001"), len("DETAIL")}
	widths := make([]int, len(least))
	for _, r := range rows[1:] {
		for i, cell := range r {
			if cell != "" {
				widths[i] = max(widths[i], least[i], ansi.StringWidth(cell))
			}
		}
	}
	if tb.width == 0 {
		return widths
	}
	widths[taskColumn] = min(widths[taskColumn], max(tb.width/3, least[taskColumn]))
	left := func() int {
		n := tb.width - len("  ")
		for _, w := range widths[:detailColumn] {
			if w > 0 {
				n -= w + len("  ")
			}
		}
		return n
	}
	for i := costColumn; i >= timeColumn && left() < 16; i-- {
		widths[i] = 0
	}
	widths[detailColumn] = max(0, min(widths[detailColumn], left()))
	return widths
}

func (r row) lay(widths []int, paintStatus func(...string) string) string {
	var cells []string
	for i, cell := range r {
		if widths[i] == 0 {
			continue
		}
		cell = ansi.Truncate(cell, widths[i], "…")
		pad := strings.Repeat(" ", max(0, widths[i]-ansi.StringWidth(cell)))
		switch i {
		case statusColumn:
			cell = paintStatus(cell) + pad
		case timeColumn, tokensColumn, costColumn:
			cell = pad + cell
		default:
			cell += pad
		}
		cells = append(cells, cell)
	}
	return strings.TrimRight(strings.Join(cells, "  "), " ")
}
