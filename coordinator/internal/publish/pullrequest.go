package publish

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

	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/forge"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/view/report"
	"example.com/swarm/tasks"
)

// pullRequest is the destination of "land: pr". The run lands on a branch of its own in the
// usual way, and one pull request offers that branch to the target.
type pullRequest struct {
	config Config
	store  *gitops.Store
	target *branch.Branch
	branch *branch.Branch

	series  *forge.Series       // Nil on a host that is not GitHub.
	request gitops.MergeRequest // What pushes ask for on such a host.

	// merged is the run's branch with the target merged in. It is empty if that is not possible.
	merged gitops.Hash
	// whyBehind says why the branch has not taken in the target, if it has not.
	whyBehind string
	// onlyOnTarget are the tasks that the target had when the run began, and the branch had not.
	onlyOnTarget map[message.Mark]bool
}

func openPullRequest(ctx context.Context, config Config) (Destination, error) {
	store := config.Spaces.Store
	target, err := branch.Open(ctx, store, config.Target, store.Upstream(), config.Target.Branch)
	switch {
	case err != nil:
		return nil, err
	case target.Local:
		return nil, errors.New("land: pr needs a remote, and this branch has no upstream\n" +
			"hint: name a branch of the remote with --branch, or use --land push")
	case target.Base == "":
		return nil, errors.New("land: pr needs a branch to offer the work to, and the repository is empty\n" +
			"hint: push a first commit, or use --land push")
	}

	p := &pullRequest{config: config, store: store, target: target}
	name, err := p.findBranch(ctx)
	if err != nil {
		return nil, err
	}
	p.branch, err = branch.Open(ctx, store, config.Target, target.Git.Fork(name), name)
	if err != nil && !target.Git.Exists() {
		return nil, fmt.Errorf("land: pr offers its work to %s, and there is no such branch\n"+
			"hint: push it first, or use --land push, which creates it", target.Name)
	}
	if err != nil {
		return nil, err
	}
	p.onlyOnTarget = p.branch.OfferTo(target)
	return p, p.mergeTarget(ctx)
}

var notInBranchName = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// findBranch returns the name of the run's branch. It is the same for every run of a task
// file, until the forge says that the pull request for it has been merged or closed.
func (p *pullRequest) findBranch(ctx context.Context) (string, error) {
	source := p.config.Source
	stem := strings.TrimSuffix(filepath.Base(source), filepath.Ext(source))
	stem = notInBranchName.ReplaceAllString(stem, "-")
	digest := sha256.Sum256([]byte(source + "\x00" + p.target.Name))
	name := fmt.Sprintf("%s%.40s-%.3x", cmp.Or(p.config.File.PRPrefix, "swarm/"), stem, digest)

	repo, err := forge.Connect(ctx, p.config.Target.URL, p.config.Target.Upstream)
	if err != nil || repo == nil {
		return name, err
	}
	p.series, err = repo.Series(ctx, name, p.target.Name)
	if err != nil {
		return "", err
	}
	return p.series.Branch, nil
}

func (p *pullRequest) Main() *branch.Branch               { return p.branch }
func (p *pullRequest) BranchOf(tasks.Task) *branch.Branch { return p.branch }

func (p *pullRequest) HasLanded(mark message.Mark) bool {
	_, found := p.branch.Find(mark, false)
	return found || p.wasMerged(mark)
}

// wasMerged reports whether an earlier pull request with the task was merged. A squash hides
// the trailers, but the forge remembers.
func (p *pullRequest) wasMerged(mark message.Mark) bool {
	return p.series != nil && p.series.Merged(mark)
}

func (p *pullRequest) CountAsDone(mark message.Mark) {
	if _, found := p.branch.Find(mark, false); !found {
		p.branch.Assume(mark, branch.Landing{})
		p.target.Assume(mark, branch.Landing{})
	}
}

// InheritSaved takes over the changes that wait for the target, and those that wait for the
// branch of the last pull request, which was merged without them.
func (p *pullRequest) InheritSaved(ctx context.Context, wanted []Saved) error {
	err := p.takeOver(ctx, p.target.Git, wanted)
	if p.series == nil || p.series.LastMerged == "" {
		return err
	}
	// A squash hides whether a task that repeats has landed its saved change.
	once := slices.DeleteFunc(slices.Clone(wanted), func(s Saved) bool { return s.Again })
	return errors.Join(err, p.takeOver(ctx, p.target.Git.Fork(p.series.LastMerged), once))
}

func (p *pullRequest) takeOver(ctx context.Context, from *gitops.Branch, wanted []Saved) error {
	saved, err := from.Held(ctx)
	if err != nil {
		return err
	}
	var moved []string
	for _, w := range wanted {
		commit, found := saved[w.Name]
		if !found {
			continue
		}
		if err := p.branch.Git.Hold(w.Name, commit); err != nil {
			return err
		}
		moved = append(moved, w.Name)
	}
	return from.Release(ctx, moved...)
}

func (p *pullRequest) Begin(ctx context.Context, hasWork bool, subject string) error {
	err := p.followTarget(ctx, hasWork)
	if hasWork {
		err = errors.Join(err, p.config.createForWorkers(ctx, p.branch))
	}
	if p.series == nil {
		// There is no API to ask, so the pushes of tasks ask for a merge request.
		p.request = gitops.MergeRequest{Target: p.target.Name, Title: p.title(subject)}
		p.branch.Git.Request(&p.request)
	}
	return err
}

// title returns that of a new pull request.
func (p *pullRequest) title(subject string) string {
	title := subject
	if p.config.File.Path != "" || subject == "" {
		title = "Tasks from " + p.config.Source
	}
	title, _, _ = strings.Cut(p.config.Keys.Text(title), "\n")
	return fmt.Sprintf("%.250s", title)
}

func (p *pullRequest) OutOfReach(mark message.Mark) bool {
	return p.whyBehind != "" && p.onlyOnTarget[mark]
}

// Status calls a task "proposed" while it is on the run's branch but not on the target.
func (p *pullRequest) Status(mark message.Mark, again bool, status event.Status) event.Status {
	_, onTarget := p.target.Find(mark, false)
	accepted := !again && (onTarget || p.wasMerged(mark))
	if status == event.Landed || (status == event.Done && !accepted) {
		return event.Proposed
	}
	return status
}

// Finish opens or updates the pull request, if the branch has any task to offer.
func (p *pullRequest) Finish(ctx context.Context, result *event.Report, subject string) (string, error) {
	// The pull request may have been merged during the run.
	targetTip, err := p.target.Git.Fetch(ctx)
	if err != nil {
		return "", err
	}
	offered, err := branch.ReadHistory(ctx, p.store, targetTip, p.branch.Tip)
	if err != nil || len(offered.Tasks) == 0 {
		return "", err
	}
	if p.series != nil {
		return p.series.Publish(ctx, forge.Offer{
			Title: p.title(subject),
			Text:  report.Markdown(result),
			Tip:   string(p.branch.Tip),
			Tasks: slices.Collect(maps.Keys(offered.Tasks)),
			News:  p.branch.Tip != p.branch.Base,
		})
	}

	switch where := "the work is on " + p.branch.Name; {
	case p.request.URL != "":
	case p.request.Asked:
		p.config.Record.Warn(where + ", and push options have asked for its merge request; open it yourself if the host has not")
	default:
		p.config.Record.Warn(where + "; unless it has one, open its pull request yourself, since the host is not known to be GitHub")
	}
	return p.request.URL, nil
}
