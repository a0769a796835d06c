package rules

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/script"
	"example.com/swarm/tasks"
)

const maxSuggested = 40 // paths; beyond that, their folders are suggested

// describeAll says what is wrong with a change's files. It returns nil if nothing is.
func describeAll(violations []*violation) *Refusal {
	const inDetail, inOutput = 3, 21
	if len(violations) == 0 {
		return nil
	}
	r := &Refusal{Reason: event.ReasonOwnership}
	var sentences []string
	for i, v := range violations {
		if i < inDetail {
			sentences = append(sentences, v.sentence)
		}
		if i == 0 {
			r.Output = v.quote
		} else if i < inOutput {
			r.Output += v.sentence + "\n" + v.quote
		}
		r.Final = r.Final || v.bar.final()
		r.RewordsTests = r.RewordsTests || v.bar.test
	}
	if len(violations) > inDetail {
		sentences = append(sentences, fmt.Sprintf("%d more files are refused.", len(violations)-inDetail))
	}
	r.Detail = strings.Join(sentences, " ")
	return r
}

// refuse says what is wrong with a change's files, and what would allow all of it.
func (s *Scope) refuse(violations []*violation, edits []gitops.Edit) *Refusal {
	r := describeAll(violations)
	if r == nil {
		return nil
	}
	var protected, claims []string
	fresh := false
	for _, v := range violations {
		fresh = fresh || v.bar.fresh
		if v.bar.protected {
			protected = append(protected, "!"+v.path)
		}
		if v.bar.claimable {
			claims = append(claims, v.path)
		}
	}
	if len(protected) > 0 {
		r.Detail += " " + s.lift(protected)
	}
	if fresh {
		r.Detail += " What has just landed is no longer fresh in the next run."
	}
	if len(claims) > 0 {
		r.Detail += "\n" + s.suggest(claims, edits) // It has a line of its own, to be pasted.
	}
	return r
}

// Hopeless returns why no change of the task could ever land, if none could.
func (s *Scope) Hopeless() *Refusal {
	if s.Flaw != "" {
		return &Refusal{Reason: event.ReasonOwnership, Detail: "The item cannot be used: " + s.Flaw + ". Have each leave it out, or print it in another way.", Final: true}
	}
	var lifts tasks.Globs
	for _, glob := range s.Protect {
		if lifted, ok := strings.CutPrefix(glob, "!"); ok {
			lifts = append(lifts, lifted)
		}
	}
	paths := slices.DeleteFunc(slices.Concat(s.Owns, s.Extends), func(glob string) bool { return strings.HasPrefix(glob, "!") })
	var protected []string
	for _, glob := range paths {
		if glob == s.TaskFile {
			continue
		}
		if !s.Protect.Match(glob) || !s.Protect.Match(strings.ReplaceAll(glob, "**", "a/b")) || lifts.Overlaps(tasks.Globs{glob}) {
			return nil
		}
		protected = append(protected, "!"+glob)
	}
	switch {
	case len(paths) == 0:
		return nil
	case len(protected) == 0:
		return &Refusal{Reason: event.ReasonOwnership, Detail: "The task's only path is the task file, which no task may change.", Final: true}
	}
	return &Refusal{Reason: event.ReasonOwnership, Detail: "All of the task's paths are protected, so no change of it could land. " + s.lift(protected), Final: true}
}

func (s *Scope) lift(protected []string) string {
	if s.Flags {
		return "Only a task file can lift the protection, with protect: " + inYAML(protected) + "."
	}
	return "To lift the protection, add " + strings.Trim(inYAML(protected), "[]") + " to protect."
}

// Suggest spells the whole owns with which the task would own all of a change.
func (s *Scope) Suggest(store *gitops.Store, c Change) string {
	edits, _ := store.Edits(c.Base, c.Commit) // it is only advice
	var claims []string
	for _, e := range edits {
		if !s.Owns.Match(e.Path) {
			claims = append(claims, e.Path)
		}
	}
	if len(claims) == 0 {
		return ""
	}
	return s.suggest(claims, edits)
}

// suggest spells the whole owns that allows a change. A task with no paths loses
// all that it had once it names one, so it must name every file.
func (s *Scope) suggest(claims []string, edits []gitops.Edit) string {
	if s.implicit() {
		claims = nil
		for _, e := range edits {
			claims = append(claims, e.Path)
		}
	}
	for wider := true; len(claims) > maxSuggested && wider; {
		wider = false
		for i, name := range claims {
			if dir := path.Dir(name); dir != "." {
				claims[i], wider = dir, true
			}
		}
		slices.Sort(claims)
		claims = slices.Compact(claims)
	}
	owns := slices.Concat(s.Owns, claims)
	if len(s.Written) > 0 {
		owns = slices.Concat(s.Written, claims)
	}
	if !s.Flags {
		return "To allow it, give the task owns: " + inYAML(owns)
	}
	for i, glob := range owns {
		owns[i] = script.Quote(glob)
	}
	return "To allow it, run it again with --owns " + strings.Join(owns, " --owns ")
}

var plain = regexp.MustCompile(`^[\w./][\w./+-]*$`)

func inYAML(globs []string) string {
	quoted := slices.Clone(globs)
	for i, glob := range globs {
		if !plain.MatchString(glob) || strings.EqualFold(glob, "null") {
			quoted[i] = strconv.Quote(glob)
		}
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}
