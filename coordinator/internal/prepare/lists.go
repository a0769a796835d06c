package prepare

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// maxDoneItems is how many finished items of one list a report shows.
const maxDoneItems = 500

func isList(t tasks.Task) bool {
	return t.Each != nil
}

// expansion is the tasks of a file while its lists are replaced by their items.
type expansion struct {
	selection
	// standsFor says what the id of a list means in needs and flags: the tasks of its items. An
	// id that has no task in this run stands for what it needs.
	standsFor map[string][]string
	absent    []string // The ids that have no task in this run.
}

// expandLists runs the command of each list on the tip. It puts the tasks of their items
// wherever the file or a flag names a list.
func (p *Plan) expandLists(ctx context.Context) (selection, error) {
	if err := p.Destination.VerifyStart(ctx); err != nil {
		return selection{}, err
	}
	x := &expansion{standsFor: map[string][]string{}}
	x.tasks = slices.Clone(p.written)
	x.items = map[string]itemDetails{}

	wanted := p.wantedByOnly()
	var unfinished []string
	for _, list := range p.written {
		if !isList(list) {
			continue
		}
		if !slices.ContainsFunc(wanted, func(t tasks.Task) bool { return t.ID == list.ID }) {
			x.insert(list, nil, true)
			continue
		}
		taken, hasMore, err := p.takeItems(ctx, list, x)
		if err != nil {
			return selection{}, fmt.Errorf("cannot make the list of task %s: %w", list.ID, err)
		}
		x.insert(list, taken, hasMore)
		if hasMore {
			unfinished = append(unfinished, list.ID)
		}
	}
	// The lists have stayed until now, so that no item could take the id of one.
	x.tasks = slices.DeleteFunc(x.tasks, isList)
	for _, t := range p.leftForLater(unfinished) {
		x.leaveOut(t)
	}

	for i, t := range x.tasks {
		x.tasks[i].Needs = x.resolve(t.Needs)
	}
	isAbsent := func(id string) bool { return slices.Contains(x.absent, id) }
	x.again = x.resolve(slices.DeleteFunc(slices.Clone(p.options.Again), isAbsent))
	x.only = x.resolve(p.options.Only)
	if len(p.options.Only) > 0 && len(x.only) == 0 {
		// The flag names only lists that are empty.
		return selection{}, nil
	}
	return x.selection, nil
}

// insert puts the tasks of a list's items in front of the list.
func (x *expansion) insert(list tasks.Task, items []tasks.Task, hasMore bool) {
	if hasMore {
		x.unfinishedLists = append(x.unfinishedLists, rules.Peer{ID: list.ID, Owns: list.Owns})
	}
	if len(items) == 0 {
		x.markAbsent(list)
		return
	}
	for _, item := range items {
		x.standsFor[list.ID] = append(x.standsFor[list.ID], item.ID)
	}
	at := slices.IndexFunc(x.tasks, func(t tasks.Task) bool { return t.ID == list.ID })
	x.tasks = slices.Insert(x.tasks, at, items...)
}

func (x *expansion) markAbsent(t tasks.Task) {
	x.standsFor[t.ID] = t.Needs
	x.absent = append(x.absent, t.ID)
}

// leaveOut takes a task out of this run, or all the items of a list.
func (x *expansion) leaveOut(written tasks.Task) {
	var items []string
	if !slices.Contains(x.absent, written.ID) {
		items = x.standsFor[written.ID]
	}
	x.tasks = slices.DeleteFunc(x.tasks, func(t tasks.Task) bool {
		return t.ID == written.ID || slices.Contains(items, t.ID)
	})
	x.markAbsent(written)
}

// resolve replaces each id by the tasks that it stands for.
func (x *expansion) resolve(ids []string) []string {
	var resolved []string
	for _, id := range ids {
		if others, ok := x.standsFor[id]; ok {
			resolved = append(resolved, x.resolve(others)...)
		} else {
			resolved = append(resolved, id)
		}
	}
	return resolved
}

// wantedByOnly returns the tasks, as they are written, that --only may ask for. An unknown id
// may be that of an item of any list whose own id starts like it.
func (p *Plan) wantedByOnly() []tasks.Task {
	var ids []string
	for _, t := range p.written {
		stem, _, _ := strings.Cut(t.ID, "{")
		names := func(id string) bool { return id == t.ID || (isList(t) && strings.HasPrefix(id, stem)) }
		if slices.ContainsFunc(p.options.Only, names) {
			ids = append(ids, t.ID)
		}
	}
	file := tasks.File{Tasks: p.written}
	wanted, err := file.Closure(ids...)
	if err != nil || len(ids) == 0 {
		return p.written
	}
	return wanted
}

// leftForLater returns the tasks that need, however indirectly, a list that this run does not finish.
func (p *Plan) leftForLater(unfinished []string) []tasks.Task {
	var left []tasks.Task
	isLeft := map[string]bool{}
	for todo := unfinished; len(todo) > 0; todo = todo[1:] {
		for _, t := range p.written {
			if isLeft[t.ID] || !slices.Contains(t.Needs, todo[0]) {
				continue
			}
			isLeft[t.ID] = true
			left = append(left, t)
			todo = append(todo, t.ID)
			p.noticeLater(fmt.Sprintf("%s is left for a later run, since it needs all of %s", t.ID, todo[0]))
		}
	}
	return left
}

// takeItems returns the tasks of a list that are done or are to be done in this run. It also
// reports whether any are left over, other than those that ended well the last time.
func (p *Plan) takeItems(
	ctx context.Context, list tasks.Task, x *expansion,
) (taken []tasks.Task, hasMore bool, err error) {
	output, err := p.runEach(ctx, list)
	if err != nil {
		return nil, false, err
	}
	file := *p.File
	file.Tasks = x.tasks
	hasLanded := func(t tasks.Task) bool { return p.Destination.HasLanded(message.MarkOf(t)) }
	items, err := file.Items(list, p.Keys.Text(output), hasLanded)
	if err != nil {
		return nil, false, err
	}

	again := list.Repeat || slices.Contains(p.options.Again, list.ID)
	lastTries := p.lastTries()
	var done, now, left int
	var retries []tasks.Task
	for t, flaw := range items {
		named := slices.Contains(p.options.Only, t.ID) || slices.Contains(p.options.Again, t.ID)
		_, triedBefore := lastTries[t.ID]
		switch {
		case !again && !named && hasLanded(t):
			done++
			if done > maxDoneItems {
				continue
			}
			taken = append(taken, t)
		case !named && triedBefore:
			retries = append(retries, t)
		case named || now < list.Each.Limit:
			now++
			taken = append(taken, t)
		default:
			left++
			continue
		}
		details := itemDetails{writtenOwns: list.Owns}
		if flaw != nil {
			details.flaw = flaw.Error()
		}
		x.items[t.ID] = details
	}

	// Items that were tried before go last, the longest ago first. Otherwise those that fail or
	// change nothing would keep all the others out.
	slices.SortStableFunc(retries, func(a, b tasks.Task) int {
		return lastTries[b.ID].runsAgo - lastTries[a.ID].runsAgo
	})
	room := min(len(retries), max(list.Each.Limit-now, 0))
	taken = append(taken, retries[:room]...)
	hasMore = left > 0 || slices.ContainsFunc(retries[room:], func(t tasks.Task) bool { return !lastTries[t.ID].ok })
	now += room
	left += len(retries) - room

	p.noticeLater(fmt.Sprintf("%s lists %d: %d done, %d for this run, %d left for later runs",
		list.ID, done+now+left, done, now, left))
	if done > 0 && list.Test != "" {
		p.warnLater(fmt.Sprintf("%s still lists %d whose tasks have landed before\n"+
			"hint: if an item can come back, as a linter's warning can, give the task repeat: true", list.ID, done))
	}
	return taken, hasMore, nil
}
