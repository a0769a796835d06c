package tasks

import (
	"fmt"
	"slices"

	"example.com/swarm/tasks/internal/checklist"
	"example.com/swarm/tasks/internal/document"
)

// Box says which item of a Markdown checklist a task is. It holds while other
// lines come and go. Its digests are of less and less of the item.
type Box struct {
	Whole  string `json:"whole"`            // of its lines and what it stands under, numbered among its like
	Place  string `json:"place"`            // of its first line and what it stands under, if no other item has those
	Text   string `json:"text"`             // of that line, if no other item has it
	Parent bool   `json:"parent,omitempty"` // it has items in it, which may leave nothing for it to do
}

func boxesOf(items []checklist.Item) []Box {
	boxes, count := make([]Box, len(items)), map[string]int{}
	for i, item := range items {
		place := digest(append([]string{item.Text}, item.Under...)...)[:16]
		whole := digest(place, item.Below)[:16]
		count[whole]++
		boxes[i] = Box{Whole: fmt.Sprint(whole, "-", count[whole]), Place: place + "-1", Text: digest(item.Text)[:16]}
		count[boxes[i].Place]++
		count[boxes[i].Text]++
		if item.Parent >= 0 {
			boxes[item.Parent].Parent = true
		}
	}
	for i, box := range boxes {
		if count[box.Place] > 1 {
			boxes[i].Place = ""
		}
		if count[box.Text] > 1 {
			boxes[i].Text = ""
		}
	}
	return boxes
}

// Checklist is one version of a Markdown task file, such as the branch's.
type Checklist struct {
	data, text string
	items      []checklist.Item
	index      map[string]int // by each digest of its box
}

// ReadChecklist finds the boxes in a file's content. What it cannot decode has none.
func ReadChecklist(data string) *Checklist {
	_, text, _ := document.Text("", []byte(data))
	c := &Checklist{data: data, text: text, items: checklist.Read(text), index: map[string]int{}}
	for i, box := range boxesOf(c.items) {
		c.index[box.Whole], c.index[box.Place], c.index[box.Text] = i, i, i
	}
	delete(c.index, "")
	return c
}

// find returns the index of the item that has the first of some digests, or -1.
func (c *Checklist) find(digests ...string) int {
	for _, d := range digests {
		if i, ok := c.index[d]; ok {
			return i
		}
	}
	return -1
}

// Ticked reports whether a box is ticked, and whether it is there at all. An item under
// another heading is another item, and so is one that was ticked with other lines below it.
func (c *Checklist) Ticked(b Box) (ticked, found bool) {
	if i := c.find(b.Whole); i >= 0 {
		return c.items[i].Ticked, true
	}
	i := c.find(b.Place)
	return false, i >= 0 && !c.items[i].Ticked
}

// Unfinished reports whether an item has an empty box inside it.
func (c *Checklist) Unfinished(b Box) bool {
	i := c.find(b.Whole, b.Place, b.Text)
	return i >= 0 && slices.ContainsFunc(c.items, func(item checklist.Item) bool { return item.Parent == i && !item.Ticked })
}

// Tick returns the content with one byte changed, so that the box is ticked. It
// reports false if there is no such box, or it is ticked already.
func (c *Checklist) Tick(b Box) (data string, changed bool) {
	if i := c.find(b.Whole, b.Place, b.Text); i >= 0 && !c.items[i].Ticked {
		return checklist.Tick(c.data, c.text, c.items[i])
	}
	return c.data, false
}
