package tasks

import (
	"errors"
	"maps"

	"example.com/swarm/tasks/internal/document"
)

// LoadWithSettings is [Load] with the settings of a second task file, whose tasks
// are ignored. A key that both files have is taken from the second.
func LoadWithSettings(path, settings string) (*File, error) {
	// The second file has to be valid by itself. That reading also finds its keys.
	other := &reader{instead: []document.Value{}}
	if _, err := other.load(settings); err != nil {
		return nil, err
	}
	f, err := (&reader{other: other}).load(path)
	// Some of its mistakes show only with the tasks, such as an agent with no price under a budget.
	if err = errors.Join(err, other.doc.Err()); err != nil {
		return nil, err
	}
	return f, nil
}

// mergeSettings returns a file's keys with those of the file of settings, if any, on top.
func (r *reader) mergeSettings(keys map[string]document.Value) map[string]document.Value {
	r.settings = map[string]document.Value{}
	maps.Copy(r.settings, keys)
	if r.other != nil {
		maps.Copy(r.settings, r.other.settings)
	}
	r.settings["tasks"] = keys["tasks"]
	return r.settings
}

// dirOf returns the folder from which a relative path in a value counts.
func (r *reader) dirOf(v document.Value) string {
	if r.other != nil && v.IsIn(r.other.doc) {
		return r.other.dir
	}
	return r.dir
}
