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
	"sync"

	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

//go:embed page.html
var pageSource string

// Style is the style sheet of a page.
//
//go:embed page.css
var Style string

// Templates returns a new set in which "run" draws a [Page]. The live page is the
// same one, with its own text for the blocks.
func Templates() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"text": words.Text, "line": words.Line, "list": words.List, "count": words.Count,
		"duration": words.Duration, "tokens": words.Tokens, "cost": words.Cost, "usage": words.Usage,
		"status": words.Status, "commit": words.Commit, "checked": words.Checked,
		"step": words.Step, "speaker": words.Speaker, "said": words.Said, "diff": ReadDiff,
		"proof": words.Proof, "proofs": words.Proofs, "verdict": verdict,
		"style": func() template.CSS { return template.CSS(Style) }, "styleHash": func() string { return Hash(Style) },
	}).Parse(pageSource))
}

// Hash is how a content security policy names a style sheet or a script in the page.
func Hash(source string) string {
	sum := sha256.Sum256([]byte(source))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}

var static = sync.OnceValue(Templates)

// HTML writes a run as one page that loads nothing and runs no script.
func HTML(w io.Writer, l *runlog.Log) error {
	out := bufio.NewWriter(w)
	if err := static().ExecuteTemplate(defuser{out}, "run", NewPage(l, nil)); err != nil {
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
