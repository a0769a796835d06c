package stacking

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// builtOn starts a line in the message of a commit that holds queued changes. The rest of the
// line names one of them and its fingerprint. Saved changes have such commits as their parents,
// so this is a stored format, and v1 is its version.
const builtOn = "Swarm-Built-On: v1 "

var builtOnLine = regexp.MustCompile(`(?m)^` + builtOn + `(\S+) ([0-9a-f]+)$`)

// ErrMisfit says that queued changes do not fit on the tip.
var ErrMisfit = errors.New("the queued changes do not fit on the tip")

// StartingPoint returns the commit that a task starts from in order to build on queued changes.
// It is one commit on the tip that holds them all, and its message says which they are.
func (s *Stacker) StartingPoint(ctx context.Context, tip gitops.Hash, changes []*Change) (gitops.Hash, error) {
	if len(changes) == 0 {
		return tip, nil
	}
	var text strings.Builder
	text.WriteString("Changes that wait in the queue\n\n")
	top := tip
	for _, c := range changes {
		placement, err := s.Place(ctx, c, top)
		if err != nil {
			return "", err
		}
		if placement.Misfit != nil {
			return "", ErrMisfit
		}
		top = gitops.Hash(placement.Layer.Commit)
		text.WriteString(message.MarkOf(c.Task).Trailers())
		text.WriteString(builtOn + c.Task.ID + " " + c.Queued.Fingerprint + "\n")
	}
	all, err := s.squash(tip, top)
	if err != nil {
		return "", err
	}
	if all == tip {
		// The changes undo each other, so no commit could hold them.
		return "", ErrMisfit
	}
	return s.Store.Reword(all, text.String())
}

// BuiltOn reads a commit that [Stacker.StartingPoint] may have made. It returns the fingerprint
// of each change that the commit holds, by task.
func BuiltOn(commit gitops.Commit) map[string]string {
	fingerprints := map[string]string{}
	for _, m := range builtOnLine.FindAllStringSubmatch(commit.Message, -1) {
		fingerprints[m[1]] = m[2]
	}
	return fingerprints
}

// Carry returns the files of an earlier change that still merge with base, as a patch on it.
// A model need not write those again. If anything goes wrong it has to, so there is no error.
func (s *Stacker) Carry(ctx context.Context, change, base gitops.Hash) string {
	const subject = "Carried over\n"
	moved, err := s.Store.Rebase(ctx, change, base, subject)
	if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
		rest, restErr := s.without(change, conflict.Paths)
		if restErr != nil || rest == "" {
			return ""
		}
		moved, err = s.Store.Rebase(ctx, rest, base, subject)
	}
	if err != nil || moved == base {
		return ""
	}
	patches, err := s.Store.Patches(ctx, moved)
	if err != nil {
		return ""
	}
	return patches[0]
}

// without returns a change without its edits to some files, or "" if nothing is left of it.
func (s *Stacker) without(change gitops.Hash, unwanted []string) (gitops.Hash, error) {
	c, err := s.Store.Read(change)
	if err != nil {
		return "", err
	}
	paths, err := s.Store.Changed(c.Parent, change)
	paths = slices.DeleteFunc(paths, func(name string) bool { return slices.Contains(unwanted, name) })
	if err != nil || len(paths) == 0 {
		return "", err
	}
	return s.Store.Graft(c.Parent, change, paths)
}
