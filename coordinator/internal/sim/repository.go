package sim

import (
	"slices"
	"strconv"
	"strings"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// work is what an attempt has made.
type work struct {
	hash        string
	fingerprint string
	task        int
	madeOn      *commit
	onTop       []*work // The queued changes that madeOn holds.

	red         bool // It fails the check by itself.
	half        int  // See [Task.Half]. It is zero if the agent saw the other half and avoided the clash.
	holdsOutput bool // It includes the file that the check writes.

	// refused is set once the queue has refused it, so that it may be paid for again.
	refused bool
}

// tree is the content of a commit.
type tree struct {
	works  []*work             // By task; nil if the tree has nothing of it.
	lines  [sharedLines]string // Who last wrote each shared line.
	broken bool                // A colleague has broken it.
	edits  int                 // How many unrelated edits colleagues have made.
}

func newTree(tasks int) tree {
	return tree{works: make([]*work, tasks)}
}

func (t tree) clone() tree {
	t.works = slices.Clone(t.works)
	return t
}

// hash is the same for two trees with the same content.
func (t tree) hash() string {
	var b strings.Builder
	for _, w := range t.works {
		if w != nil {
			b.WriteString(w.fingerprint)
			b.WriteByte(' ')
		}
	}
	for _, line := range t.lines {
		b.WriteString(line)
		b.WriteByte('|')
	}
	b.WriteString(strconv.FormatBool(t.broken))
	b.WriteString(strconv.Itoa(t.edits))
	return b.String()
}

// fault says why the check fails on the tree. It returns the work at fault, if one is by itself.
func (t tree) fault() (culprit *work, isRed bool) {
	var halves [3]bool
	for _, w := range t.works {
		if w == nil {
			continue
		}
		if w.red {
			return w, true
		}
		halves[w.half] = true
	}
	return nil, t.broken || (halves[1] && halves[2])
}

func (t tree) red() bool {
	_, isRed := t.fault()
	return isRed
}

type commit struct {
	hash   string
	parent *commit
	tree   tree

	work    *work   // The change that it lands, if it does.
	reverts *commit // The commit that it reverts, if it does.
}

func (w *world) newCommit(parent *commit, t tree) *commit {
	c := &commit{hash: "c" + strconv.Itoa(len(w.commits)), parent: parent, tree: t}
	w.commits[c.hash] = c
	return c
}

// rebase puts a change on top of a commit. It returns nil if they conflict.
func (w *world) rebase(change *work, onto *commit) *commit {
	task := w.Tasks[change.task]
	t := onto.tree.clone()
	if task.Line > 0 {
		line := task.Line - 1
		if t.lines[line] != change.madeOn.tree.lines[line] {
			return nil
		}
		t.lines[line] = change.fingerprint
	}
	if task.Fault == FixesTip && change.madeOn.tree.broken {
		t.broken = false
	}
	t.works[change.task] = change
	c := w.newCommit(onto, t)
	c.work = change
	return c
}

var conflict = &rules.Refusal{Reason: event.ReasonConflict, Detail: "It conflicts.", Final: true}

// remoteBranch is a branch on the server.
type remoteBranch struct {
	name string
	tip  *commit
}

// presences returns what the history of a commit says of each task.
func (w *world) presences(tip *commit) []queue.Presence {
	found := make([]queue.Presence, len(w.Tasks))
	revertedBy := map[*commit]*commit{}
	for c := tip; c != nil; c = c.parent {
		if c.reverts != nil {
			revertedBy[c.reverts] = c
		}
		if c.work == nil {
			continue
		}
		p := queue.Presence{
			Task:        w.Tasks[c.work.task].ID,
			State:       queue.OnBranch,
			Commit:      queue.Hash(c.hash),
			Fingerprint: c.work.fingerprint,
		}
		if revert := revertedBy[c]; revert != nil {
			p.State = queue.Reverted
			p.RevertedBy = queue.Hash(revert.hash)
		}
		found[c.work.task] = p
	}
	return found
}

// fileOf names the file of a task's own.
func (w *world) fileOf(task int) string {
	return w.Tasks[task].ID + ".txt"
}

// checkOutput is the file that the check may write.
const checkOutput = "check.out"

// pathsOf returns the files that a change touches.
func (w *world) pathsOf(change *work) []string {
	paths := []string{w.fileOf(change.task)}
	if line := w.Tasks[change.task].Line; line > 0 {
		paths = append(paths, "shared"+strconv.Itoa(line))
	}
	if change.holdsOutput {
		paths = append(paths, checkOutput)
	}
	return paths
}
