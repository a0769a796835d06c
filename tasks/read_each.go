package tasks

import (
	"cmp"
	"slices"
	"strings"

	"example.com/swarm/tasks/internal/document"
	"example.com/swarm/tasks/internal/items"
)

const defaultItems = 50

var eachShape = document.Shape{
	Name: "each", Keys: []string{"run", "sandbox", "limit"},
	Instead: map[string]string{"command": "run", "max": "limit", "limits": "limit", "env": "sandbox: {env: …}", "network": "sandbox: {network: true}"},
}

func (r *reader) readList(v document.Value) *Each {
	if !v.Present() {
		return nil
	}
	if v.IsList() {
		v.Errorf("each takes a command that prints the items, not the items\nhint: write  each: printf '%%s\\n' first second")
		return nil
	}
	keys, allKnown := map[string]document.Value{"run": v}, true
	if v.IsMapping() {
		keys, allKnown = v.Fields(eachShape)
	}
	each := &Each{Run: readScript(keys["run"]), Sandbox: r.readSandbox(keys["sandbox"]), Limit: cmp.Or(keys["limit"].Count(maxTasks), defaultItems)}
	if each.Run == "" && allKnown {
		v.Errorf("each has no command\nhint: give one that prints a line or a JSON object for each task")
	}
	return each
}

// checkList looks at a task that stands for a list, and leaves its routing for
// when its paths are known.
func (r *reader) checkList(t *Task, keys map[string]document.Value) {
	names := items.Names(strings.Join(slices.Concat([]string{t.ID}, t.Owns, t.Extends, t.Trailers), " "))
	for key, command := range map[string]string{"run": t.Run, "test": t.Test} {
		for _, name := range append(names, "item") {
			if mark := "{" + name + "}"; strings.Count(command, mark) > strings.Count(command, "$"+mark) {
				keys[key].Errorf("%s is not filled in in %s, since an item must never become part of a command\nhint: read it from \"$SWARM_ITEM\"", mark, key)
			}
		}
	}
	if t.Run == "" && !keys["agent"].Present() && len(r.routes) > 0 {
		t.Agent, t.Each.routes = nil, r.routes
	}
}
