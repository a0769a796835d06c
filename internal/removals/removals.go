// Package removals says which files a commit takes away, for the summary of a run.
package removals

import (
	"fmt"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// pathsNamed is how many files of one kind are named. The rest are counted.
const pathsNamed = 20

// Describe names the files that a commit deletes, and the text files that it turns
// into binary ones. It returns "" if there are none. A file that only moves is not deleted.
func Describe(store *gitops.Store, commit gitops.Hash) string {
	deleted, madeBinary, err := find(store, commit)
	if err != nil {
		return fmt.Sprintf("The files that it deleted cannot be listed: %v.", err)
	}
	var sentences []string
	if len(deleted) > 0 {
		sentences = append(sentences, "It deleted "+message.List(deleted, pathsNamed)+".")
	}
	if len(madeBinary) > 0 {
		sentences = append(sentences, "It turned "+message.List(madeBinary, pathsNamed)+" from text into binary.")
	}
	return strings.Join(sentences, " ")
}

func find(store *gitops.Store, commit gitops.Hash) (deleted, madeBinary []string, err error) {
	c, err := store.Read(commit)
	if err != nil {
		return nil, nil, err
	}
	edits, err := store.Edits(c.Parent, commit)
	if err != nil {
		return nil, nil, err
	}
	for _, e := range edits {
		// All empty files are alike, so a new one does not show that another has moved.
		if e.Deleted && (!e.Moved || e.OldSize == 0) {
			deleted = append(deleted, e.Path)
		}
		if e.Deleted || e.Created {
			continue
		}
		diff, err := store.Diff(c.Parent, commit, e.Path)
		if err != nil {
			return nil, nil, err
		}
		if !isBinary(diff.Old) && isBinary(diff.New) {
			madeBinary = append(madeBinary, e.Path)
		}
	}
	return deleted, madeBinary, nil
}

func isBinary(content string) bool { return strings.Contains(content, "\x00") }
