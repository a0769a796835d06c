package sim

import "strconv"

// colleagueDoes lets a colleague push to one of the branches.
func (w *world) colleagueDoes(kind DeedKind) {
	index := w.dice.IntN(len(w.branches))
	b := w.branches[index]
	t := b.tip.tree.clone()
	t.edits = len(w.commits)

	var did string
	switch kind {
	case PushesUnrelated:
		did = "pushes"
		b.tip = w.newCommit(b.tip, t)
	case RewritesLine:
		did = "rewrites a shared line"
		t.lines[w.dice.IntN(sharedLines)] = "colleague" + strconv.Itoa(t.edits)
		b.tip = w.newCommit(b.tip, t)
	case BreaksTip:
		did = "breaks the branch"
		t.broken = true
		b.tip = w.newCommit(b.tip, t)
	case FixesBreak:
		w.fixBreaks()
		return
	case Reverts:
		did = w.revertOne(b, t)
	case ForcePushes:
		did = w.forcePush(b)
	case LandsTask:
		did = w.landOne(index)
	default:
	}
	if did != "" {
		w.note("colleague", text(did+": "+b.name+" is at "+b.tip.hash))
	}
}

func (w *world) fixBreaks() {
	for _, b := range w.branches {
		if b.tip.tree.broken {
			t := b.tip.tree.clone()
			t.broken = false
			b.tip = w.newCommit(b.tip, t)
			w.note("colleague", text("fixes the break: "+b.name+" is at "+b.tip.hash))
		}
	}
}

// revertOne reverts one of the tasks that are on a branch.
func (w *world) revertOne(b *remoteBranch, t tree) string {
	var landed []*commit
	for c := b.tip; c != nil; c = c.parent {
		if c.work != nil && t.works[c.work.task] != nil {
			landed = append(landed, c)
		}
	}
	if len(landed) == 0 {
		return ""
	}
	unwanted := landed[w.dice.IntN(len(landed))]
	t.works[unwanted.work.task] = nil
	b.tip = w.newCommit(b.tip, t)
	b.tip.reverts = unwanted
	return "reverts " + w.Tasks[unwanted.work.task].ID
}

// forcePush takes a few commits off a branch, and may put a new one in their place.
func (w *world) forcePush(b *remoteBranch) string {
	for range 1 + w.dice.IntN(3) {
		if b.tip.parent != nil {
			b.tip = b.tip.parent
		}
	}
	if w.dice.IntN(2) == 0 {
		t := b.tip.tree.clone()
		t.edits = len(w.commits)
		b.tip = w.newCommit(b.tip, t)
	}
	return "force-pushes"
}

// landOne lands a sound version of a task, as a run on another machine would.
func (w *world) landOne(branch int) string {
	b := w.branches[branch]
	i := w.dice.IntN(len(w.Tasks))
	task := w.Tasks[i]
	if task.Branch != branch || task.Forbidden || w.presences(b.tip)[i].MustNotLand() {
		return ""
	}
	for _, need := range task.Needs {
		if b.tip.tree.works[need] == nil {
			return ""
		}
	}
	b.tip = w.rebase(w.newWork(i, b.tip, false, false), b.tip)
	return "lands " + task.ID
}
