package tasks

import (
	"fmt"

	"example.com/swarm/tasks/internal/checklist"
	"example.com/swarm/tasks/internal/document"
)

// Box says which item of a Markdown checklist a task is. It holds while other
// lines come and go.
type Box struct {
	Text   string `json:"text"`             // a digest of its first line, if no other item has that
	Place  string `json:"place"`            // one of that line with what it stands under, numbered among its like
	Parent bool   `json:"parent,omitempty"` // it has items in it, which may leave nothing for it to do
}

func boxesOf(items []checklist.Item) []Box {
	boxes, count, like := make([]Box, len(items)), map[string]int{}, map[string]int{}
	for _, item := range items {
		like[item.Text]++
	}
	for i, item := range items {
		place := digest(append([]string{item.Text}, item.Under...)...)[:16]
		count[place]++
		if boxes[i].Place = fmt.Sprint(place, "-", count[place]); like[item.Text] == 1 {
			boxes[i].Text = digest(item.Text)[:16]
		}
		if item.Parent >= 0 {
			boxes[item.Parent].Parent = true
		}
	}
	return boxes
}

// Checklist is one version of a Markdown task file, such as the branch's.
type Checklist struct {
	data, text string
	items      []checklist.Item
	index      map[string]int // by a box's Place, and by its Text
}

// ReadChecklist finds the boxes in a file's content. What it cannot decode has none.
func ReadChecklist(data string) *Checklist {
	_, text, _ := document.Text("", []byte(data))
	c := &Checklist{data: data, text: text, items: checklist.Read(text), index: map[string]int{}}
	for i, box := range boxesOf(c.items) {
		c.index[box.Text], c.index[box.Place] = i, i
	}
	return c
}

// find takes an item under another heading for the same, if no other has its text in
// either version.
func (c *Checklist) find(b Box) (checklist.Item, bool) {
	i, ok := c.index[b.Place]
	if !ok && b.Text != "" {
		i, ok = c.index[b.Text]
	}
	if !ok {
		return checklist.Item{}, false
	}
	return c.items[i], true
}

// Ticked reports whether a box is ticked, and whether it is there at all.
func (c *Checklist) Ticked(b Box) (ticked, found bool) {
	item, found := c.find(b)
	return item.Ticked, found
}

// Tick returns the content with one byte changed, so that the box is ticked. It
// reports false if there is no such box, or it is ticked already.
func (c *Checklist) Tick(b Box) (data string, changed bool) {
	if item, found := c.find(b); found && !item.Ticked {
		return checklist.Tick(c.data, c.text, item)
	}
	return c.data, false
}
