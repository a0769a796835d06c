package coordinator

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

const (
	maxListBytes = 64 << 20
	maxListLines = 1_000_000
	maxDoneItems = 500 // of one list, in a report
)

func isList(t tasks.Task) bool { return t.Each != nil }

// planLists is [run.plan] for a file with lists. It runs their commands on the tip,
// and puts the tasks of their items wherever the file or a flag names a list.
func (r *run) planLists(ctx context.Context) error {
	if err := r.vetMerge(ctx); err != nil {
		return err
	}
	f, o := &r.file, &r.options
	wanted := r.wanted()
	written, members, flaws := f.Tasks, map[string][]string{}, map[string]string{}
	asWritten := map[string]tasks.Globs{}
	var unfinished []string
	var absent []string // they have no task in this run, and stand for what they need
	f.Tasks = slices.Clone(written)
	for _, list := range written {
		if !isList(list) {
			continue
		}
		taken, more := []tasks.Task(nil), true
		if slices.ContainsFunc(wanted, func(t tasks.Task) bool { return t.ID == list.ID }) {
			var err error
			if taken, more, err = r.take(ctx, list, flaws); err != nil {
				return fmt.Errorf("cannot make the list of task %s: %w", list.ID, err)
			} else if more {
				unfinished = append(unfinished, list.ID)
			}
		}
		if more {
			r.unlisted = append(r.unlisted, rules.Peer{ID: list.ID, Owns: list.Owns})
		}
		if members[list.ID] = nil; len(taken) == 0 {
			members[list.ID], absent = list.Needs, append(absent, list.ID)
		}
		for _, t := range taken {
			members[list.ID], asWritten[t.ID] = append(members[list.ID], t.ID), list.Owns
		}
		at := slices.IndexFunc(f.Tasks, func(t tasks.Task) bool { return t.ID == list.ID })
		f.Tasks = slices.Insert(f.Tasks, at, taken...) // the list stays for now, so that no item takes its id
	}
	f.Tasks = slices.DeleteFunc(f.Tasks, isList)
	for _, off := range r.putOff(written, unfinished) {
		f.Tasks = slices.DeleteFunc(f.Tasks, func(t tasks.Task) bool {
			return t.ID == off.ID || t.Item != "" && slices.Contains(members[off.ID], t.ID) && !slices.Contains(off.Needs, t.ID)
		})
		members[off.ID], absent = off.Needs, append(absent, off.ID)
	}
	for i, t := range f.Tasks {
		f.Tasks[i].Needs = spread(t.Needs, members)
	}
	only := len(o.Only) > 0
	o.Again = slices.DeleteFunc(slices.Clone(o.Again), func(id string) bool { return slices.Contains(absent, id) })
	if o.Only, o.Again = spread(o.Only, members), spread(o.Again, members); only && len(o.Only) == 0 {
		f.Tasks, o.Again = nil, nil
	}
	err := r.plan()
	for _, t := range r.tasks {
		t.scope.Flaw, t.scope.Written = flaws[t.ID], asWritten[t.ID]
	}
	return err
}

// wanted returns the tasks, as they are written, that --only may ask for. An id that is
// unknown may be that of an item of any list whose own starts like it.
func (r *run) wanted() []tasks.Task {
	var ids []string
	for _, t := range r.file.Tasks {
		stem, _, _ := strings.Cut(t.ID, "{")
		if slices.ContainsFunc(r.options.Only, func(id string) bool { return id == t.ID || isList(t) && strings.HasPrefix(id, stem) }) {
			ids = append(ids, t.ID)
		}
	}
	if wanted, err := r.file.Closure(ids...); err == nil && len(ids) > 0 {
		return wanted
	}
	return r.file.Tasks
}

// spread returns ids with the members of each list in place of its own.
func spread(ids []string, members map[string][]string) (all []string) {
	for _, id := range ids {
		if some, ok := members[id]; ok {
			all = append(all, spread(some, members)...)
		} else {
			all = append(all, id)
		}
	}
	return all
}

// putOff returns the tasks that need, however indirectly, a list with items left for later runs.
func (r *run) putOff(written []tasks.Task, unfinished []string) (off []tasks.Task) {
	for next := unfinished; len(next) > 0; next = next[1:] {
		for _, t := range written {
			if slices.Contains(t.Needs, next[0]) && !slices.ContainsFunc(off, func(other tasks.Task) bool { return other.ID == t.ID }) {
				off, next = append(off, t), append(next, t.ID)
				r.later(event.Notice, "%s is left for a later run, since it needs all of %s", t.ID, next[0])
			}
		}
	}
	return off
}

// take returns the tasks of a list that are done or are to be done now, and whether that
// leaves any but those which ended well the last time. It notes in flaws why an item cannot be used.
func (r *run) take(ctx context.Context, list tasks.Task, flaws map[string]string) (taken []tasks.Task, more bool, err error) {
	output, err := r.runEach(ctx, list)
	if err != nil {
		return nil, false, err
	}
	all, err := r.file.Items(list, r.keys.Text(output), r.hasLanded)
	if err != nil {
		return nil, false, err
	}
	var done, now, left int
	var retries []tasks.Task // they go last, or items that fail or change nothing would keep all others out
	again, last := list.Repeat || slices.Contains(r.options.Again, list.ID), r.lastTried()
	for t, flaw := range all {
		named := slices.Contains(r.options.Only, t.ID) || slices.Contains(r.options.Again, t.ID)
		if flaw != nil {
			flaws[t.ID] = flaw.Error()
		}
		switch {
		case !again && !named && r.hasLanded(t):
			if done++; done <= maxDoneItems {
				taken = append(taken, t)
			}
		case !named && last[t.ID].ago > 0:
			retries = append(retries, t)
		case named, now < list.Each.Limit:
			taken, now = append(taken, t), now+1
		default:
			left++
		}
	}
	slices.SortStableFunc(retries, func(a, b tasks.Task) int { return last[b.ID].ago - last[a.ID].ago })
	room := min(len(retries), max(list.Each.Limit-now, 0))
	more = left > 0 || slices.ContainsFunc(retries[room:], func(t tasks.Task) bool { return !last[t.ID].ok })
	taken, now, left = append(taken, retries[:room]...), now+room, left+len(retries)-room
	r.later(event.Notice, "%s lists %d: %d done, %d for this run, %d left for later runs", list.ID, done+now+left, done, now, left)
	if done > 0 && list.Test != "" {
		r.later(event.Warning, "%s still lists %d whose tasks have landed before\nhint: if an item can come back, as a linter's warning can, give the task repeat: true", list.ID, done)
	}
	return taken, more, nil
}

// runEach returns what the command of a list prints.
func (r *run) runEach(ctx context.Context, list tasks.Task) (string, error) {
	r.spaces.SetupProgress = func(line string) { r.sayEarly(event.Notice, fmt.Sprintf("setup is still running: %.200s", line)) }
	space, err := r.spaces.Open(ctx, r.base(), &r.file, list.Each.Sandbox)
	if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
		return "", fmt.Errorf("the setup (%s) fails:\n%s", failed.Command, strings.TrimSpace(failed.Output))
	} else if err != nil {
		return "", err
	}
	defer space.Release()
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	out := &listOutput{stop: stop}
	result, err := space.Run(running, sandbox.Command{
		Script: list.Each.Run, Stdout: out, Timeout: list.Limits.Check,
		Progress: func(line string) { r.sayEarly(event.Notice, fmt.Sprintf("each is still running: %.200s", line)) },
	})
	switch {
	case running.Err() != nil:
		return "", context.Cause(running)
	case err != nil:
		return "", err
	case result.TimedOut:
		result.Hint = fmt.Sprintf("limits.check is %s", list.Limits.Check)
	case result.Code == 1 && result.Hint == "":
		result.Hint = "if it exits 1 only to say that it found something, or nothing, add: || test $? = 1"
	}
	if !result.OK() {
		return "", fmt.Errorf("each has failed:\n%s", strings.TrimSpace(clip.Quote(string(out.data), 10)+"\n"+result.String()))
	}
	// In a pipeline, a program that fails makes only an empty list.
	if complaint := clip.Quote(result.Output, 4); complaint != "" && len(bytes.TrimSpace(out.data)) == 0 {
		r.later(event.Warning, "the list of %s is empty, and its command has said:\n%s", list.ID, complaint)
	}
	return string(out.data), space.Discard(ctx)
}

// listOutput stops a command that would never end its list.
type listOutput struct {
	data  []byte
	lines int
	stop  context.CancelCauseFunc
}

func (o *listOutput) Write(more []byte) (int, error) {
	if o.lines += bytes.Count(more, []byte("\n")); o.lines > maxListLines || len(o.data) > maxListBytes {
		o.stop(fmt.Errorf("each prints more than the limit of %d lines or %d MiB\nhint: end it with | head -n 1000", maxListLines, maxListBytes>>20))
	} else {
		o.data = append(o.data, more...)
	}
	return len(more), nil
}
