package report

import (
	"bufio"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"io"
	"os"
	"slices"
	"sync"

	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	style string
)

// storyBudget bounds the diffs, output and transcripts on a page, so that a
// browser can still open the page of a huge run.
const storyBudget = 32 << 20

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"text": words.Text, "line": words.Line, "list": words.List, "count": words.Count,
		"duration": words.Duration, "tokens": words.Tokens, "cost": words.Cost, "usage": words.Usage,
		"tally": words.Tally, "status": words.Status, "commit": words.Commit, "checked": words.Checked,
		"step": words.Step, "speaker": words.Speaker, "said": words.Said, "diff": words.Diff,
		"proof": words.Proof, "proofs": words.Proofs, "verdict": verdict,
	}).Parse(pageSource))
})

// page is what the template sees.
type page struct {
	*runlog.Log
	Style     template.CSS
	StyleHash string
	Sorted    []*runlog.Task
	Anchors   map[string]string
	Timeline  timeline

	spent int // of storyBudget
}

// Tell reads one story at a time, so that memory does not grow with the run.
// It returns nil once the page is full.
func (p *page) Tell(task string) (*runlog.Story, error) {
	if p.spent > storyBudget {
		return nil, nil
	}
	story, err := p.Story(task)
	p.spent += len(story.Diff)
	for _, e := range slices.Concat(story.Steps, story.Transcript) {
		p.spent += len(e.Text)
	}
	return &story, err
}

// HTML writes a run as one page that loads nothing and runs no script.
func HTML(w io.Writer, l *runlog.Log) error {
	hash := sha256.Sum256([]byte(style))
	p := &page{
		Log: l, Style: template.CSS(style), StyleHash: base64.StdEncoding.EncodeToString(hash[:]),
		Sorted: slices.Clone(l.Tasks), Anchors: map[string]string{},
	}
	slices.SortStableFunc(p.Sorted, func(a, b *runlog.Task) int { return urgency(a.Result) - urgency(b.Result) })
	for i, t := range l.Tasks {
		p.Anchors[t.ID] = fmt.Sprintf("task-%d", i+1)
	}
	p.Timeline = newTimeline(&l.State, p.Anchors)
	out := bufio.NewWriter(w)
	if err := pageTemplate().Execute(defuser{out}, p); err != nil {
		return err
	}
	return out.Flush()
}

// defuser makes a page safe to print, on a terminal or in a CI log.
// A template writes each value whole, so none is split across writes.
type defuser struct{ io.Writer }

func (d defuser) Write(p []byte) (int, error) {
	_, err := io.WriteString(d.Writer, words.Defuse(words.Exact(string(p))))
	return len(p), err
}

// Save writes the page of [HTML] to a file. A new file is private, as the
// transcripts are.
func Save(path string, l *runlog.Log) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err == nil {
		err = errors.Join(HTML(f, l), f.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot write the report: %w", err)
	}
	return nil
}
