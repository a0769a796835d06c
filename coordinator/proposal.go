package coordinator

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/forge"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/outage"
	"example.com/swarm/internal/view/report"
)

// proposal is the state of land: pr. The run lands on a branch of its own, in
// the usual way, and a pull request offers that to the target branch.
type proposal struct {
	target  *queue.Branch
	series  *forge.Series // nil on a host that is not GitHub
	name    string        // of the task file, or of the one task
	url     string
	request gitops.MergeRequest // what pushes ask for on such a host

	merged    gitops.Hash           // the branch with its target taken in; none after a conflict
	behind    string                // why the branch has not taken it in
	onlyThere map[message.Mark]bool // the tasks that the target had, and the branch had not
}

var notInBranch = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// openProposal moves the run from the target branch to that of its pull request.
func (r *run) openProposal(ctx context.Context) error {
	if r.target.URL == "" {
		return errors.New("land: pr needs a remote, and this branch has no upstream\nhint: name a branch of the remote with --branch, or use --land push")
	}
	if r.branch.Base == "" {
		return errors.New("land: pr needs a branch to offer the work to, and the repository is empty\nhint: push a first commit, or use --land push")
	}
	p := &proposal{target: r.branch, name: r.firstID, onlyThere: map[message.Mark]bool{}}
	if r.file.Path != "" {
		p.name = cmp.Or(r.taskFile, filepath.Base(r.file.Path))
	}
	stem := notInBranch.ReplaceAllString(strings.TrimSuffix(filepath.Base(p.name), filepath.Ext(p.name)), "-")
	name := fmt.Sprintf("%s%.40s-%.3x", cmp.Or(r.file.PRPrefix, "swarm/"), stem, sha256.Sum256([]byte(p.name+"\x00"+p.target.Name)))

	repo, err := forge.Connect(ctx, r.target.URL, r.target.Upstream)
	if err != nil {
		return err
	}
	if repo != nil {
		if p.series, err = repo.Series(ctx, name, p.target.Name); err != nil {
			return err
		}
		name = p.series.Branch
	}
	own, err := queue.OpenBranch(ctx, r.store, r.target, p.target.Git.Fork(name), name)
	if err != nil && !p.target.Git.Exists() {
		return fmt.Errorf("land: pr offers its work to %s, and there is no such branch\nhint: push it first, or use --land push, which creates it", p.target.Name)
	} else if err != nil {
		return err
	}
	for mark, commit := range p.target.Before {
		if _, has := own.Before[mark]; !has {
			own.Before[mark], p.onlyThere[mark] = commit, true
		}
	}
	r.branch, r.pr, own.Target, own.Warn = own, p, p.target.Base, p.target.Warn
	return r.mergeTarget(ctx)
}

// readyProposal brings the branch up to date, and has the pushes of tasks ask for a
// merge request if there is no API to ask.
func (r *run) readyProposal(ctx context.Context) error {
	err := errors.Join(r.followTarget(ctx), r.showWorkers(ctx))
	for _, t := range r.tasks {
		t.elsewhere = r.pr.behind != "" && r.pr.onlyThere[t.mark] && !t.again
	}
	if p := r.pr; p.series == nil {
		p.request = gitops.MergeRequest{Target: p.target.Name, Title: r.title()}
		r.branch.Git.Request(&p.request)
	}
	return err
}

// title is that of a new pull request.
func (r *run) title() string {
	title := "Tasks from " + r.pr.name
	if r.file.Path == "" && len(r.tasks) > 0 {
		title = cmp.Or(r.tasks[0].summary, r.tasks[0].Goal)
	}
	title, _, _ = strings.Cut(r.keys.Text(title), "\n")
	return fmt.Sprintf("%.250s", title)
}

// proposes reports whether a task that ended like this is only on offer.
func (p *proposal) proposes(t *task, status event.Status) bool {
	_, merged := p.target.Before[t.mark]
	return status == event.Landed || status == event.Done && (!merged || t.again)
}

// propose opens or updates the pull request, if there is anything to offer.
func (r *run) propose(ctx context.Context) error {
	p := r.pr
	if p == nil || ctx.Err() != nil {
		return nil
	}
	// The pull request may have been merged during the run.
	base, err := p.target.Await(ctx)
	if err != nil {
		return err
	}
	tip := r.branch.Tip()
	offered, _, err := queue.ReadMarks(ctx, r.store, base, tip)
	if err != nil || len(offered) == 0 {
		return err
	}
	if p.series == nil {
		switch p.url = p.request.URL; {
		case p.url != "":
		case p.request.Asked:
			r.record.warn(fmt.Sprintf("the work is on %s, and push options have asked for its merge request; open it yourself if the host has not", r.branch.Name))
		default:
			r.record.warn(fmt.Sprintf("the work is on %s; unless it has one, open its pull request yourself, since the host is not known to be GitHub", r.branch.Name))
		}
		return nil
	}
	p.url, err = p.series.Publish(outage.Telling(ctx, r.record.warn), forge.Offer{
		Title: r.title(), Text: report.Markdown(r.report(nil)),
		Tip: string(tip), Tasks: slices.Collect(maps.Keys(offered)), News: tip != r.branch.Base,
	})
	return err
}
