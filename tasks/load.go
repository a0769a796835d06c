package tasks

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.com/swarm/tasks/internal/document"
)

//go:embed schema.json
var schema string

// Schema returns the JSON Schema of a task file, for editors.
func Schema() []byte { return []byte(schema) }

// Load reads the task file at path. It is [Parse], but also sets File.Path and
// lets repo start with "~".
func Load(path string) (*File, error) { return new(reader).load(path) }

// LoadWith is [Load] with the tasks of list, in YAML or JSON, in place of the file's
// own, which it need not have. With no path, every setting has its default.
func LoadWith(path string, list []byte) (f *File, err error) {
	doc, root, ok := document.Read("task", list)
	if !ok || len(root.List()) == 0 {
		return nil, cmp.Or(doc.Err(), errors.New("there are no tasks"))
	}
	if r := (&reader{instead: root.List()}); path == "" {
		f, err = r.parse("", []byte("{}"))
	} else {
		f, err = r.load(path)
	}
	if err = errors.Join(err, doc.Err()); err != nil {
		return nil, err
	}
	return f, nil
}

func (r *reader) load(path string) (*File, error) {
	data, err := readFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		hint := "swarm init writes one"
		other := strings.TrimSuffix(path, ".yaml") + ".yml"
		if _, err := os.Stat(other); err == nil {
			hint = "did you mean " + other + "?"
		}
		return nil, fmt.Errorf("no task file at %s: %w\nhint: %s", path, fs.ErrNotExist, hint)
	} else if err != nil {
		return nil, fmt.Errorf("cannot read the task file: %w", err)
	}
	r.home, _ = os.UserHomeDir() // without one, "~" is refused
	r.inRepository = pathInRepository(path)
	f, err := r.parse(path, data)
	if err != nil {
		return nil, err
	}
	if f.Path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	return f, nil
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, document.MaxSize+1))
}

// Parse reads a task file in YAML or JSON, or a Markdown checklist if its name ends
// in .md. One with every box ticked has no tasks. The name is used in messages, and
// its folder is the base of relative paths. It looks at no variable, file or
// repository.
//
// The error lists the mistakes in line order: "NAME:LINE: what is wrong", the
// source line, and a hint.
func Parse(name string, data []byte) (*File, error) { return new(reader).parse(name, data) }

func (r *reader) parse(name string, data []byte) (_ *File, err error) {
	if r.dir, err = filepath.Abs(filepath.Dir(name)); err != nil {
		return nil, err
	}
	doc, text, ok := document.Text(name, data)
	r.doc = doc
	markdown := ok && markdownName.MatchString(name)
	if ok && (!markdown || !r.readChecklist(doc, name, text)) {
		if root, ok := doc.Parse(text); ok {
			r.readFile(root)
		}
		if markdown && doc.Err() != nil {
			return nil, fmt.Errorf("%s:1: the file has no boxes\nhint: write each task as \"- [ ] Add a menu\", or try swarm plan --from %[1]s", name)
		}
	}
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return &r.file, nil
}
