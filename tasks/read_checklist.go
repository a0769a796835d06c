package tasks

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/tasks/internal/checklist"
	"example.com/swarm/tasks/internal/document"
)

var (
	markdownName = regexp.MustCompile(`(?i)\.(md|markdown|mdx)$`)
	// What looks like an empty box, as in text that was copied from a web page, and is none.
	oddBox = regexp.MustCompile(`(?m)^[\pZ\t]*(?:[-*+]|\d+[.)])(?:[^\PZ ]+\[\pZ\]| +\[[^\PZ ]\])`)
)

// readChecklist reads Markdown. It reports false if that has neither boxes nor settings.
func (r *reader) readChecklist(doc *document.Document, name, text string) bool {
	items, front := checklist.Read(text), checklist.Settings(text)
	if len(items) == 0 && front == "" {
		return false
	}
	var settings document.Value
	if front != "" {
		root, _ := doc.Parse(front)
		for _, pair := range root.Pairs() {
			if strings.EqualFold(pair.Key, "swarm") {
				settings = pair
			}
		}
	}
	keys, _ := settings.Fields(fileShape)
	keys["tasks"].Errorf("a checklist's tasks are its boxes\nhint: write each as a line such as \"- [ ] Add a menu\", below the front matter")
	keys = r.mergeSettings(keys)
	r.readSettings(keys)
	switch odd := oddBox.FindStringIndex(text); {
	case r.instead != nil:
		r.readTasks(r.instead)
	case odd != nil:
		doc.At(1 + strings.Count(text[:odd[0]], "\n")).Errorf("this box has a no-break or wide space, so it is no item\nhint: retype it with plain spaces")
	case len(items) == 0:
		settings.Errorf("the file has no boxes\nhint: write each task as \"- [ ] Add a menu\", or try swarm plan --from %s", name)
	case len(items) > maxTasks:
		doc.At(items[maxTasks].Line).Errorf("the file has %d items, more than the limit of %d\nhint: split it", len(items), maxTasks)
	default:
		r.readItems(cmp.Or(r.inRepository, filepath.Base(name)), items)
	}
	r.checkPrices(keys["budget"])
	return true
}

// pathInRepository returns a file's path from the root of its checkout, if it is in one.
func pathInRepository(name string) string {
	name, errLinks := filepath.EvalSymlinks(name)
	name, errAbs := filepath.Abs(name)
	for dir := name; errLinks == nil && errAbs == nil && dir != filepath.Dir(dir); {
		dir = filepath.Dir(dir)
		if _, err := os.Lstat(filepath.Join(dir, ".git")); err == nil {
			relative, _ := filepath.Rel(dir, name)
			return relative
		}
	}
	return ""
}

var (
	// T012, 1.2, "3." and the like, perhaps in bold or in brackets; not S3 or SHA256.
	label    = regexp.MustCompile(`^[*_\[]*(T\d+[A-Za-z]?(?:\.\d+)*|[A-Z]{1,5}-?0\d+|\d+(?:\.\d+)+[a-z]?|\d+[a-z]?[.)])[\].:)*_]*(?:\s+|$)`)
	parallel = regexp.MustCompile(`^(\[[^\]]*\]\s*)*\[P\]`)
)

// step is an item that is not ticked, or one that keeps its place among those.
type step struct {
	item              checklist.Item
	id, words         string // the latter without its label
	ordered, parallel bool
	inside            []int
}

func stepsOf(items []checklist.Item) []step {
	steps, taken, copies := make([]step, len(items)), map[string]bool{}, map[string]int{}
	for i, item := range items {
		s := step{item: item, id: nameFor(item.Text), words: item.Text, ordered: item.Numbered}
		if m := label.FindStringSubmatch(item.Text); m != nil {
			s.id, s.words, s.ordered = strings.TrimRight(m[1], ".)"), item.Text[len(m[0]):], true
		}
		if item.Parent >= 0 {
			steps[item.Parent].inside = append(steps[item.Parent].inside, i)
			s.ordered = s.ordered || steps[item.Parent].ordered
		}
		// Ticked items count too, so that no id changes with a tick.
		for stem := s.id; taken[strings.ToLower(s.id)]; copies[stem]++ {
			s.id = fmt.Sprintf("%s-%d", stem, copies[stem]+2)
		}
		s.parallel, taken[strings.ToLower(s.id)] = parallel.MatchString(s.words), true
		steps[i] = s
	}
	for _, s := range slices.Backward(steps) {
		if s.ordered && s.item.Parent >= 0 {
			steps[s.item.Parent].ordered = true
		}
	}
	return steps
}

// readItems makes a task of each item that is not ticked.
func (r *reader) readItems(file string, items []checklist.Item) {
	steps, boxes := stepsOf(items), boxesOf(items)
	var outermost []int
	for i, item := range items {
		if item.Parent < 0 {
			outermost = append(outermost, i)
		}
	}
	needs := make([][]string, len(steps))
	sequence(steps, outermost, nil, needs)
	r.file.Tasks = []Task{}
	for i, s := range steps {
		if !s.item.Ticked {
			r.file.Tasks = append(r.file.Tasks, Task{
				ID: s.id, Goal: goalOf(file, s.item), Owns: Globs{}, Extends: Globs{}, Needs: append([]string{}, needs[i]...),
				Agent: []string{defaultAgent}, Limits: r.file.Limits, Box: boxes[i],
			})
		}
	}
}

// sequence fills in what each of some neighbouring steps needs, and returns what
// one after them all would. An item comes after those that are in it.
func sequence(steps []step, neighbours []int, before []string, needs [][]string) []string {
	var stage, plain []string // the steps that run together now, and those that keep no order
	last := step{}
	for _, i := range neighbours {
		s := steps[i]
		if s.ordered && (!s.parallel || !last.parallel || s.item.Section != last.item.Section) && stage != nil {
			before, stage = stage, nil
		}
		var start []string
		if s.ordered {
			start, last = before, s
		}
		needs[i] = sequence(steps, s.inside, start, needs)
		ends := []string{s.id}
		if s.item.Ticked {
			if ends = needs[i]; slices.Equal(ends, start) {
				continue
			}
		}
		if s.ordered {
			stage = append(stage, ends...)
		} else {
			plain = append(plain, ends...)
		}
	}
	if stage != nil {
		before = stage
	}
	return slices.Concat(before, plain)
}

// goalOf holds nothing that changes when another box is ticked or a line is added.
func goalOf(file string, item checklist.Item) string {
	where := "This is an item of the checklist " + file
	if len(item.Under) > 0 {
		where += ", under: " + strings.Join(item.Under, " > ")
	}
	text := strings.TrimSpace(item.Text+"\n"+item.Below) + "\n\n" + where + "\nDo only this item, and leave that file as it is: swarm ticks the box."
	return strings.ReplaceAll(text, "\x00", "")
}
