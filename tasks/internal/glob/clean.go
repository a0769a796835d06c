package glob

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/bmatcuk/doublestar/v4"
)

const (
	maxLength = 1024 // bytes in one pattern
	maxForms  = 256  // patterns that the braces of one pattern stand for
)

var (
	rooted  = regexp.MustCompile(`^(/|~/|~$|[A-Za-z]:/)`)
	starRun = regexp.MustCompile(`\*+`)
)

// Clean returns the one spelling of a pattern that the rest of this package
// expects. Its error completes a sentence about the pattern.
func Clean(pattern string) (string, error) {
	p, lifts := strings.CutPrefix(pattern, "!")
	if !strings.Contains(p, "/") {
		p = strings.ReplaceAll(p, `\`, "/")
	}
	if err := check(p); err != nil {
		return "", err
	}
	parts := strings.Split(path.Clean(p), "/")
	for i, part := range parts {
		if part != "**" {
			parts[i] = starRun.ReplaceAllString(part, "*")
		}
	}
	if last := parts[len(parts)-1]; last == "." {
		parts = []string{"**"}
	} else if strings.HasSuffix(p, "/") && last != "**" && strings.ContainsAny(last, "*?") {
		parts = append(parts, "**", "*") // "cmd/*/" means folders
	}
	p = strings.Join(parts, "/")
	if err := check(p); err != nil { // dropping "./" can bare another start
		return "", err
	}
	if lifts {
		p = "!" + p
	}
	return p, nil
}

func check(p string) error {
	switch {
	case p == "":
		return errors.New("is empty\nhint: name a file or folder, or \"**\" for everything")
	case len(p) > maxLength:
		return fmt.Errorf("is longer than the limit of %d bytes\nhint: split it into a list", maxLength)
	case strings.ContainsFunc(p, unicode.IsControl):
		return errors.New("holds a line break or control character\nhint: write a list, and / between folders")
	case strings.TrimSpace(p) != p:
		return errors.New("starts or ends with a space\nhint: remove it")
	case strings.Contains(p, `\`):
		return errors.New("holds a backslash\nhint: write / between folders; brackets in a name need no escape")
	case isLift(p):
		return errors.New("has a name that starts with \"!\"\nhint: write ? in its place")
	case !doublestar.ValidatePattern(p):
		return errors.New("has a [ or { without its partner\nhint: close it, or write ? in its place")
	}
	forms := expand(nil, p)
	if len(forms) > maxForms {
		return fmt.Errorf("stands for more than the limit of %d patterns\nhint: use * in place of some braces", maxForms)
	}
	for _, form := range forms {
		parts := strings.Split(form, "/")
		switch {
		case rooted.MatchString(form) || slices.Contains(parts, ".."):
			return errors.New("is not a path inside the repository\nhint: start from the repository's root, with no leading / and no \"..\"")
		case slices.ContainsFunc(parts, func(part string) bool { return !doublestar.ValidatePattern(part) }):
			return errors.New("has a / or a brace inside [ ]\nhint: brackets stand for one character of a name, as in [a-z]")
		case len(forms) > 1 && (form != path.Clean(form) || strings.Contains(form, "***")):
			return fmt.Errorf("stands for the odd pattern %q\nhint: write a list in place of the braces", form)
		}
	}
	return nil
}

// anyForm reports whether ok holds for p as it is spelled, or for one of the
// patterns that its braces stand for.
func anyForm(p string, ok func(string) bool) bool {
	return ok(p) || strings.Contains(p, "{") && slices.ContainsFunc(expand(nil, p), ok)
}

// expand appends the patterns that the braces of p stand for. It stops once
// there are more than maxForms.
func expand(into []string, p string) []string {
	marks := masked(p)
	end := strings.IndexByte(marks, '}')
	start := strings.LastIndexByte(marks[:max(end, 0)], '{')
	if start < 0 {
		return append(into, p)
	}
	at := start + 1
	for choice := range strings.SplitSeq(marks[at:end], ",") {
		if len(into) > maxForms {
			break
		}
		into = expand(into, p[:start]+p[at:at+len(choice)]+p[end+1:])
		at += len(choice) + 1
	}
	return into
}
