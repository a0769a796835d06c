package answer

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

// graph is all that is known of the tasks of one file: from the run that is answered, from the
// file's other runs, and from the file as it is today. A task that needs another may have landed
// in any run, or from another machine.
type graph struct {
	versions map[string][]version // By the task's id, and the best known first.
	neededBy map[string][]string
	repeats  map[string]bool
}

// version is a task as one source has it.
type version struct {
	hash   string      // That of its goal. Older logs do not have it.
	commit gitops.Hash // The commit that a run has reported for it, if any.
}

func readGraph(log *runlog.Log, origin *storedPlan) (*graph, error) {
	g := &graph{versions: map[string][]version{}, neededBy: map[string][]string{}, repeats: map[string]bool{}}
	g.addRun(&log.Run, log.Report())
	for _, t := range origin.Tasks {
		g.addTask(t.Spec)
	}
	if log.Run.File == "" {
		return g, nil
	}

	ofSameFile := func(run *event.Run) bool { return run.File == log.Run.File }
	index := runlog.Index{Root: filepath.Dir(log.Dir), Covers: ofSameFile}
	runs, err := index.Outlines()
	for _, run := range runs {
		g.addRun(&run.Run, run.Report)
	}
	if file, err := tasks.Load(log.Run.File); err == nil {
		for _, t := range file.Tasks {
			g.addTask(t)
		}
	}
	return g, err
}

func (g *graph) addRun(run *event.Run, report *event.Report) {
	commits := map[string]gitops.Hash{}
	for _, result := range report.Tasks {
		commits[result.ID] = gitops.Hash(result.Commit)
	}
	for _, t := range run.Tasks {
		g.add(t.ID, version{hash: t.Hash, commit: commits[t.ID]}, t.Needs)
	}
}

func (g *graph) addTask(t tasks.Task) {
	g.add(t.ID, version{hash: t.Hash()}, t.Needs)
	g.repeats[t.ID] = t.Repeat
}

func (g *graph) add(id string, v version, needs []string) {
	if !slices.Contains(g.versions[id], v) {
		g.versions[id] = append(g.versions[id], v)
	}
	for _, need := range needs {
		if !slices.Contains(g.neededBy[need], id) {
			g.neededBy[need] = append(g.neededBy[need], id)
		}
	}
}

// landedTask is a task that is on the branch.
type landedTask struct {
	mark       message.Mark
	change     gitops.Commit // The commit that holds its change and no other.
	squashed   bool          // That commit is not on the branch, which has it as part of a larger one.
	revertedBy gitops.Hash
	repeats    bool
}

// landedWithDependents returns a landed task and the landed tasks that need it, however
// indirectly, the latest first.
func (g *graph) landedWithDependents(ctx context.Context, plan *prepare.Plan, id string) ([]landedTask, error) {
	branch := plan.Tasks[0].Branch.Name
	var landed []landedTask
	ids := []string{id}
	for i := 0; i < len(ids); i++ {
		for _, dependent := range g.neededBy[ids[i]] {
			if !slices.Contains(ids, dependent) {
				ids = append(ids, dependent)
			}
		}
		task, found := g.find(plan, ids[i])
		switch {
		case i == 0 && !found:
			return nil, fmt.Errorf("task %s is not on %s, so there is nothing to undo\n"+
				"hint: to take it off the inbox, use swarm dismiss %[1]s", id, branch)
		case i == 0 && task.revertedBy != "":
			return nil, fmt.Errorf("commit %.8s has taken back task %s already\n"+
				"hint: to make its change anew, use swarm run --again %[2]s", task.revertedBy, id)
		case !found || task.revertedBy != "":
		case task.change.Hash == "":
			return nil, fmt.Errorf("task %s was squashed together with others, and this machine does not have its own commit\n"+
				"hint: take it back by hand, or with git revert of the whole squash", ids[i])
		default:
			landed = append(landed, task)
		}
	}

	// Where history does not tell, as after a squash, a task came after what it needs.
	slices.Reverse(landed)
	slices.SortStableFunc(landed, func(a, b landedTask) int {
		if plan.Spaces.Store.Contains(ctx, a.change.Hash, b.change.Hash) {
			return -1
		}
		return 0
	})
	return landed, ctx.Err()
}

// find returns the best known version of a task that the branch has.
func (g *graph) find(plan *prepare.Plan, id string) (landedTask, bool) {
	store := plan.Spaces.Store
	for _, v := range g.versions[id] {
		mark, known := v.mark(store, id)
		if !known || !plan.Destination.HasLanded(mark) {
			continue
		}
		// After a squash that has dropped the trailers, only the forge knows of the task.
		plan.Destination.CountAsDone(mark)
		landing, _ := plan.Tasks[0].Branch.Find(mark, false)
		task := landedTask{mark: mark, change: landing.Commit, revertedBy: landing.RevertedBy, repeats: g.repeats[id]}
		if !isOnlyOf(landing.Commit, mark) {
			task.squashed = true
			task.change = g.ownCommit(store, mark)
		}
		return task, true
	}
	return landedTask{}, false
}

func (v version) mark(store *gitops.Store, id string) (message.Mark, bool) {
	if v.hash != "" {
		return message.Mark{ID: id, Goal: v.hash}, true
	}
	// A commit that cannot be read has no marks.
	commit, _ := store.Read(v.commit)
	for _, mark := range message.Marks(commit.Message) {
		if mark.ID == id {
			return mark, true
		}
	}
	return message.Mark{}, false
}

// ownCommit returns the commit that a run has pushed for a task, if the store still has it.
func (g *graph) ownCommit(store *gitops.Store, mark message.Mark) gitops.Commit {
	for _, v := range g.versions[mark.ID] {
		if commit, err := store.Read(v.commit); err == nil && isOnlyOf(commit, mark) {
			return commit
		}
	}
	return gitops.Commit{}
}

func isOnlyOf(commit gitops.Commit, mark message.Mark) bool {
	return slices.Equal(message.Marks(commit.Message), []message.Mark{mark})
}
