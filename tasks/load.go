package tasks

import (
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
func Load(path string) (*File, error) {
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
	home, _ := os.UserHomeDir() // without one, "~" is refused
	f, err := parse(path, data, home)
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

// Parse reads a task file in YAML or JSON. The name is used in messages, and
// its folder is the base of relative paths. It looks at no variable, file or
// repository.
//
// The error lists the mistakes in line order: "NAME:LINE: what is wrong", the
// source line, and a hint.
func Parse(name string, data []byte) (*File, error) { return parse(name, data, "") }

func parse(name string, data []byte, home string) (*File, error) {
	dir, err := filepath.Abs(filepath.Dir(name))
	if err != nil {
		return nil, err
	}
	r := reader{dir: dir, home: home}
	doc, root, ok := document.Read(name, data)
	if ok {
		r.readFile(root)
	}
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return &r.file, nil
}
