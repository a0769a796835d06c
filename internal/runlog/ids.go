package runlog

import (
	"fmt"
	"slices"
	"strings"
)

// TaskIDs returns the ids of the tasks, among all runs that q picks, that an id or the start of
// one may mean. A whole id means only that task.
func (q Query) TaskIDs(start string) ([]string, error) {
	runs, err := q.runs()
	if err != nil {
		return nil, err
	}
	var fitting []string
	for _, run := range runs {
		if slices.Contains(run.tasks, start) {
			return []string{start}, nil
		}
		for _, id := range run.tasks {
			if start != "" && strings.HasPrefix(id, start) {
				fitting = append(fitting, id)
			}
		}
	}
	slices.Sort(fitting)
	return slices.Compact(fitting), nil
}

// TaskID returns the whole id of the one task that an id or the start of one means. If it means
// none, it is returned as it is, and the search for its run says what is wrong.
func (q Query) TaskID(start string) (string, error) {
	fitting, err := q.TaskIDs(start)
	switch {
	case err != nil:
		return "", err
	case len(fitting) == 0:
		return start, nil
	case len(fitting) == 1:
		return fitting[0], nil
	default:
		return "", Ambiguous(start, fitting)
	}
}

// Ambiguous is the error for the start of an id that fits several.
func Ambiguous(start string, ids []string) error {
	const most = 20
	names := strings.Join(ids[:min(len(ids), most)], ", ")
	if len(ids) > most {
		names += fmt.Sprintf(" and %d more", len(ids)-most)
	}
	return fmt.Errorf("%d ids start with %q: %s\nhint: name one of them", len(ids), start, names)
}
