package prepare

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

// findDone adds to the branch's trailers the other ways to know that a task is done.
func (p *Plan) findDone() error {
	if len(p.Tasks) == 0 {
		p.noticeLater("there is nothing to do")
		return nil
	}
	for _, t := range p.Tasks {
		if p.Destination.HasLanded(t.Mark) {
			p.Destination.CountAsDone(t.Mark)
		}
	}
	if p.isChecklist() {
		return p.readBoxes()
	}
	return nil
}

func (p *Plan) isChecklist() bool {
	return len(p.Tasks) > 0 && p.Tasks[0].Spec.Box != (tasks.Box{})
}

// readBoxes compares the items of a checklist with its copy on the branch.
func (p *Plan) readBoxes() error {
	name := p.Destination.Main().Name
	committed, err := p.Spaces.Store.ReadFile(p.Destination.Start(), p.TaskFile)
	if errors.Is(err, fs.ErrNotExist) {
		p.noticeLater(fmt.Sprintf("the checklist is not on %s, so no box will be ticked; trailers still tell what is done", name))
		return nil
	}
	if err != nil {
		return err
	}
	if p.checkoutHasEdits(committed) {
		return fmt.Errorf("%s has edits that are not committed, so its boxes cannot be ticked in your checkout\n"+
			"hint: git commit %[1]s", p.TaskFile)
	}

	list := tasks.ReadChecklist(committed)
	for _, t := range p.Tasks {
		landing, landed := t.Landing()
		ticked, hasBox := list.Ticked(t.Spec.Box)
		if !hasBox {
			// A box that is only similar belongs to another item, so it must not be ticked later.
			t.Spec.Box.Place = ""
			t.Spec.Box.Text = ""
		}
		switch {
		case ticked:
			p.Destination.CountAsDone(t.Mark)
		case !hasBox && !landed:
			p.warnLater(fmt.Sprintf("%s has no box on %s yet, or reads otherwise there, so none will be ticked for it",
				t.Spec.ID, name))
		case hasBox && landed && landing.RevertedBy == "":
			p.warnLater(fmt.Sprintf("%s has landed before, though its box is empty\n"+
				"hint: tick it, or to make the change anew, pass --again %[1]s", t.Spec.ID))
		}
	}
	return nil
}

// checkoutHasEdits reports whether work lands on the checked-out branch, and the task file
// there differs from what is committed.
func (p *Plan) checkoutHasEdits(committed string) bool {
	if p.Target.URL != "" || p.File.Branch != "" {
		return false
	}
	data, err := os.ReadFile(filepath.Join(p.Target.Checkout, p.TaskFile))
	return err == nil && strings.ReplaceAll(string(data), "\r", "") != strings.ReplaceAll(committed, "\r", "")
}

// warnOfHistory says where the branch's trailers may not mean what the user thinks.
func (p *Plan) warnOfHistory() {
	// Labels such as 1.2 recur in every checklist, but an item's goal names its own file.
	ownChecklist := "checklist " + cmp.Or(p.TaskFile, filepath.Base(p.File.Path))
	landedAs := map[string]gitops.Hash{}
	isChecklist := p.isChecklist()
	for mark, landing := range p.Destination.Main().Before() {
		if !isChecklist || strings.Contains(landing.Commit.Message, ownChecklist) {
			landedAs[mark.ID] = landing.Commit.Hash
		}
	}

	for _, t := range p.Tasks {
		id := t.Spec.ID
		landing, landed := t.Landing()
		earlier, idIsKnown := landedAs[id]
		var text string
		switch {
		case landing.RevertedBy != "":
			text = fmt.Sprintf("commit %.8s has reverted it, so it is not done again\n"+
				"hint: to make the change anew, pass --again %s", landing.RevertedBy, id)
		case idIsKnown && !landed && !t.Again && t.Approval == nil:
			text = fmt.Sprintf("its goal or command has changed since it landed as %.8s, so it will run again\n"+
				"hint: if it was only reworded, put the old words back or take the task out", earlier)
		default:
			continue
		}
		p.Record.Emit(event.Event{Kind: event.Warning, Task: id, Text: text})
	}
}
