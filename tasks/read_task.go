package tasks

import (
	"cmp"
	"regexp"
	"strings"

	"example.com/swarm/tasks/internal/document"
)

const (
	maxTasks    = 20_000
	maxIDLength = 200
)

var taskShape = document.Shape{
	Name:    "a task",
	Keys:    []string{"id", "goal", "owns", "extends", "needs", "test", "run", "agent", "repeat", "limits", "sandbox", "trailers", "each"},
	AsTyped: []string{"id", "goal"},
	Instead: map[string]string{
		"name": "id", "title": "goal", "description": "goal", "prompt": "goal", "task": "goal",
		"files": "owns", "paths": "owns", "depends": "needs", "depends_on": "needs", "deps": "needs", "after": "needs", "requires": "needs",
		"command": "run", "model": "agent, and declare the model under agents", "check": "test, or check at the top of the file",
		"timeout": "limits: {time: …}", "retries": "limits: {attempts: …}", "attempts": "limits: {attempts: …}", "network": "sandbox: {network: true}",
		"foreach": "each", "for_each": "each", "items": "each", "matrix": "each", "limit": "each: {run: …, limit: …}",
	},
}

// written is where a task's id and needs are in the file.
type written struct {
	id    document.Value
	needs []document.Value
}

func (r *reader) readTasks(list []document.Value) {
	if len(list) > maxTasks {
		list[maxTasks].Errorf("the file has %d tasks, more than the limit of %d\nhint: split it", len(list), maxTasks)
		return
	}
	tasks, places := make([]Task, len(list)), make([]written, len(list))
	taken := map[string]int{}
	for i, v := range list {
		tasks[i], places[i] = r.readTask(v)
		id := tasks[i].ID
		if first, twice := taken[strings.ToLower(id)]; !twice {
			taken[strings.ToLower(id)] = i
		} else if id != "" {
			places[i].id.Errorf("the id %q is taken by %q on line %d\nhint: give each task its own id; they must differ by more than letter case",
				id, tasks[first].ID, places[first].id.Line())
		}
	}
	nameTasks(tasks)
	r.file.Tasks = tasks
	r.file.checkNeeds(places)
}

// cutShort matches a comment that was more likely meant as text: "Fix #12".
var cutShort = regexp.MustCompile(`^#[^\s#]`)

func (r *reader) readTask(v document.Value) (Task, written) {
	keys, allKnown := map[string]document.Value{"goal": v}, true
	if v.IsMapping() {
		keys, allKnown = v.Fields(taskShape)
	}
	goal, isText := keys["goal"].Scalar()
	t := Task{
		ID:       readID(keys["id"]),
		Goal:     goal,
		Owns:     append(Globs{}, readGlobs(keys["owns"])...),
		Extends:  append(Globs{}, readGlobs(keys["extends"])...),
		Needs:    []string{},
		Test:     readScript(keys["test"]),
		Run:      readCommand(keys["run"]),
		Agent:    readEach(keys["agent"], r.findAgent),
		Trailers: readTrailers(keys["trailers"]),
		Repeat:   keys["repeat"].Bool(),
		Limits:   readLimits(keys["limits"], r.file.Limits),
		Sandbox:  r.readSandbox(keys["sandbox"]),
		Each:     r.readList(keys["each"]),
	}
	if goal == "" && (isText || allKnown && !keys["goal"].Present()) {
		cmp.Or(keys["goal"], v).Errorf("this task has no goal\nhint: say what it should change, as in  goal: Add a --quiet flag; quote a goal that starts with #")
	}
	if comment := keys["goal"].Comment(); cutShort.MatchString(comment) {
		keys["goal"].Errorf("YAML drops %q from the goal as a comment\nhint: quote the whole goal, or put a space after # if it is a comment", comment)
	}
	if t.Run != "" && t.Agent != nil {
		keys["agent"].Errorf("a task with run has no agent: the command does the work\nhint: remove one of run and agent")
	}
	if t.Run == "" && t.Agent == nil {
		t.Agent = []string{route(r.file.Agents, r.routes, t.Owns)}
	}
	if t.Each != nil {
		r.checkList(&t, keys)
	}

	place := written{id: keys["id"]}
	seen := map[string]bool{}
	for _, need := range keys["needs"].List() {
		if id, ok := need.Scalar(); ok && !seen[id] {
			seen[id] = true
			t.Needs, place.needs = append(t.Needs, id), append(place.needs, need)
		}
	}
	return t, place
}

// readID reads an id, which must be one word of a commit's trailer.
func readID(v document.Value) string {
	id := v.Text()
	if len(id) > maxIDLength {
		v.Errorf("this id is longer than the limit of %d bytes\nhint: keep the long text for the goal", maxIDLength)
	} else if strings.ContainsFunc(id, notInName) {
		v.Errorf("the id %q holds a space or a character that does not print\nhint: write %s", id, slug(id))
	}
	return id
}
