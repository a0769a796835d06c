package tasks

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"example.com/swarm/tasks/internal/document"
	"example.com/swarm/tasks/internal/glob"
	"example.com/swarm/tasks/internal/items"
)

// Each is a command that prints a list. The task that has it stands for one task
// for each item.
type Each struct {
	Run     string  `json:"run"`
	Sandbox Sandbox `json:"sandbox,omitzero"` // adds to the file's, for Run alone
	Limit   int     `json:"limit"`            // items that are not done, in one run

	routes []string // see [reader]
}

// maxItem keeps an item within what one environment variable can hold.
const maxItem = 120_000

// Items returns the tasks that one with an Each stands for, given what its command
// has printed. Their ids differ from each other and from those of f, but one that has
// landed keeps its id as items like it come and go. A task comes with an error if its
// item cannot be used; it then has an id and a goal, and no paths.
func (f *File) Items(list Task, output string, landed func(Task) bool) (iter.Seq2[Task, error], error) {
	all, err := items.Read(output)
	if err != nil {
		return nil, err
	}
	form, err := newForm(list, all)
	if err != nil {
		return nil, err
	}
	ids, wanted, alike := make([]string, len(all)), make(map[string]int, len(all)), map[string]int{}
	for i, item := range all {
		ids[i] = form.name(item)
		if wanted[strings.ToLower(ids[i])]++; item.IsObject() {
			alike[form.essence(item)]++
		}
	}
	return func(yield func(Task, error) bool) {
		taken := map[string]bool{}
		for _, t := range f.Tasks {
			taken[strings.ToLower(t.ID)] = true
		}
		for i, item := range all {
			t, err := form.fill(item)
			short, long, key := t, t, strings.ToLower(ids[i])
			distinct := item.Text
			if item.IsObject() && alike[form.essence(item)] == 1 {
				distinct = form.essence(item)
			}
			short.ID, long.ID = ids[i], ids[i]+"-"+digest(distinct)[:8]
			if t = long; !taken[key] && (landed(short) || wanted[key] == 1 && !landed(long)) {
				t, taken[key] = short, true
			}
			if t.Run == "" && t.Agent == nil {
				t.Agent = []string{route(f.Agents, list.Each.routes, t.Owns)}
			}
			if !yield(t, err) {
				return
			}
		}
	}, nil
}

// form is a task whose texts are to be filled in.
type form struct {
	task                    Task
	id, goal                items.Template
	owns, extends, trailers []items.Template
}

// newForm fails if no item has a field that the task names. With a list of lines,
// though, braces in the goal may be only braces.
func newForm(t Task, all []items.Item) (*form, error) {
	var unknown []string
	parse := func(texts ...string) (templates []items.Template) {
		for _, text := range texts {
			templates = append(templates, items.Parse(text, func(name string) bool {
				known := slices.ContainsFunc(all, func(i items.Item) bool { _, ok := i.Get(name); return ok })
				if !known {
					unknown = append(unknown, name)
				}
				return known
			}))
		}
		return templates
	}
	f := &form{task: t, id: parse(t.ID)[0], owns: parse(t.Owns...), extends: parse(t.Extends...), trailers: parse(t.Trailers...)}
	elsewhere := len(unknown)
	f.goal = parse(t.Goal)[0]
	object := slices.IndexFunc(all, items.Item.IsObject)
	switch {
	case len(all) == 0 || len(unknown) == 0:
	case object >= 0:
		fields := all[object].Fields()
		return nil, fmt.Errorf("no item has a field {%s}\nhint: %s", unknown[0],
			document.Suggest(unknown[0], fields, fmt.Sprintf("they have %.300s; to keep braces as text, put a space inside them", strings.Join(fields, ", "))))
	case elsewhere > 0 || f.goal.Constant():
		return nil, fmt.Errorf("it prints lines, which have no field {%s}\nhint: write {item} for the line, or have it print JSON objects", unknown[0])
	}
	return f, nil
}

// fitsAnID matches what can be typed in a shell, and pasted there, as it is.
var fitsAnID = regexp.MustCompile(`^[\pL\pN_][\pL\pN_./@+-]*$`)

// name returns an item's id, which depends on no other item.
func (f *form) name(item items.Item) string {
	hashed := func(text string) string { return slug(text) + "-" + digest(text)[:6] }
	switch {
	case !f.id.Constant():
		return f.id.Fill(item, func(value string) string {
			if value = strings.TrimPrefix(value, "./"); len(value) <= maxIDLength/2 && fitsAnID.MatchString(value) {
				return value
			}
			return hashed(value)
		})
	case item.IsObject():
		return f.task.ID + "-" + slug(f.goalOf(item)) + "-" + digest(f.essence(item))[:6]
	case len(item.Text) > maxSlug:
		return f.task.ID + "-" + hashed(item.Text)
	}
	return f.task.ID + "-" + slug(item.Text)
}

// essence is all that an object puts into its task: its goal, and the values which only
// its paths or trailers use. Its other fields may change, and so may the text around those.
func (f *form) essence(item items.Item) string {
	var values []string
	gather := func(value string) string {
		values = append(values, value)
		return ""
	}
	f.goal.Fill(item, gather)
	inGoal := values
	values = nil
	for _, t := range slices.Concat(f.owns, f.extends, f.trailers) {
		t.Fill(item, gather)
	}
	values = slices.DeleteFunc(values, func(value string) bool { return f.goal.Constant() || slices.Contains(inGoal, value) })
	slices.Sort(values)
	return strings.Join(slices.Insert(slices.Compact(values), 0, f.goalOf(item)), "\n")
}

func (f *form) goalOf(item items.Item) string {
	if f.goal.Constant() { // or else a worker would not know which item is its own
		return f.task.Goal + "\n\nItem: " + strings.ToValidUTF8(item.Text, "�")
	}
	return cmp.Or(strings.TrimSpace(f.goal.Fill(item, func(value string) string {
		return strings.ToValidUTF8(strings.ReplaceAll(value, "\r\n", "\n"), "�")
	})), f.task.Goal)
}

func (f *form) fill(item items.Item) (Task, error) {
	t := f.task
	t.Each, t.Item, t.Goal, t.Trailers = nil, item.Text, f.goalOf(item), nil
	for _, line := range f.trailers {
		// A trailer whose value is missing is left out.
		if line := strings.TrimSpace(line.Fill(item, oneLine)); trailer.MatchString(line) {
			t.Trailers = append(t.Trailers, line)
		}
	}
	owns, errOwns := fillGlobs(f.owns, item)
	extends, errExtends := fillGlobs(f.extends, item)
	err := cmp.Or(errOwns, errExtends)
	if len(item.Text) > maxItem {
		err = fmt.Errorf("it has %d bytes, and the limit is %d", len(item.Text), maxItem)
		t.Item, t.Goal = "", document.Shorten(t.Goal, 200)
	}
	if t.Owns, t.Extends = owns, extends; err != nil {
		t.Owns, t.Extends = Globs{}, Globs{}
	}
	return t, err
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) }), " ")
}

func fillGlobs(templates []items.Template, item items.Item) (globs Globs, err error) {
	globs = Globs{}
	for _, t := range templates {
		globs = append(globs, t.Fill(item, func(value string) string {
			name := path.Clean(value)
			if name == "." || path.IsAbs(name) || slices.Contains(strings.Split(value, "/"), "..") || strings.ContainsFunc(name, unicode.IsControl) {
				err = errors.Join(err, fmt.Errorf("%q is not a path that starts at the repository's root and stays inside it", document.Shorten(value, 200)))
			}
			return glob.Escape(name)
		}))
	}
	return globs, err
}
