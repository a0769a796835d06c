package agent

import (
	"embed"
	"strings"
	"text/template"

	"example.com/swarm/internal/clip"
)

// The prompts put what all tasks share first and a task's own text last, and
// hold no time or absolute path, so that a provider's cache serves the start of
// one task's prompt to the next.
//
//go:embed prompts/*.md
var promptFiles embed.FS

var prompts = template.Must(template.New("").Funcs(template.FuncMap{
	"clip":     func(limit int, text string) string { return clip.Middle(strings.TrimSpace(text), limit) },
	"clipDiff": clipDiff,
	"fence":    fence,
	"list":     func(items []string) string { return "`" + strings.Join(items, "`, `") + "`" },
}).ParseFS(promptFiles, "prompts/*.md"))

func render(name string, data any) string {
	var out strings.Builder
	if err := prompts.ExecuteTemplate(&out, name+".md", data); err != nil {
		panic(err) // only a mistake in a template can cause this
	}
	return strings.TrimSpace(out.String()) + "\n"
}

// fence quotes text in a block that nothing in it can close.
func fence(text string) string {
	bar := "```"
	for strings.Contains(text, bar) {
		bar += bar
	}
	return bar + "\n" + strings.TrimRight(text, "\n") + "\n" + bar
}

// clipDiff shortens the longest files of a diff first, so that a lock file does
// not crowd out the code.
func clipDiff(limit int, diff string) string {
	const header, least = "\ndiff --git ", 500
	parts := strings.Split(diff, header)
	clipped := make([]string, len(parts))
	for each := limit; len(diff) > limit && each >= least; each = each * 3 / 4 {
		for i, part := range parts {
			clipped[i] = clip.Middle(part, each)
		}
		diff = strings.Join(clipped, header)
	}
	return clip.Middle(diff, limit)
}
