package forge

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/google/go-github/v93/github"

	"example.com/swarm/internal/message"
)

// Series is the pull requests of one task file. Each has a branch of its own,
// because a merged branch can be reused only by force.
type Series struct {
	Branch string // that of the open pull request, or of the next one
	// LastMerged is that of the latest one that was merged, if any was.
	LastMerged string

	repo   *Repository
	base   string
	merged map[string]bool // by key
}

// Series looks up the pull requests from the branches stem, stem-2, stem-3 and
// so on, which are meant for base.
func (r *Repository) Series(ctx context.Context, stem, base string) (*Series, error) {
	s := &Series{Branch: stem, repo: r, base: base, merged: map[string]bool{}}
	for n := 2; ; n++ {
		open, closed, err := s.pulls(ctx)
		for i := 0; err == nil && i < len(closed); i++ {
			err = s.noteMerged(ctx, closed[i])
		}
		if err != nil {
			return nil, fmt.Errorf("cannot read the pull requests of %s: %w%s", r, err, hint(err))
		}
		if open != nil || len(closed) == 0 {
			return s, nil
		}
		s.Branch = fmt.Sprintf("%s-%d", stem, n)
	}
}

// Merged reports whether the task was in a pull request that had been merged
// when the series was looked up.
func (s *Series) Merged(task message.Mark) bool { return s.merged[keyOf(task)] }

// pulls returns the pull requests from s.Branch.
func (s *Series) pulls(ctx context.Context) (open *github.PullRequest, closed []*github.PullRequest, err error) {
	r := s.repo
	pulls, _, err := r.client.PullRequests.List(ctx, r.owner, r.name, &github.PullRequestListOptions{State: "all", Head: r.head.owner + ":" + s.Branch})
	for _, pull := range pulls {
		switch {
		case pull.GetHead().GetRef() != s.Branch: // a server that ignored the filter would make the series endless
		case pull.GetState() == "open":
			open = pull
		default:
			closed = append(closed, pull)
		}
	}
	return open, closed, err
}

func (s *Series) noteMerged(ctx context.Context, pull *github.PullRequest) error {
	if pull.MergedAt == nil { // a list leaves out the field merged
		return nil
	}
	s.LastMerged = s.Branch
	recorded := readRecord(pull.GetBody())
	keys := recorded.keys
	if recorded.tip != pull.GetHead().GetSHA() { // the branch has changed since the body was written, or someone rewrote the body
		listed, whole, err := s.tasksOf(ctx, pull)
		if err != nil {
			return err
		}
		if whole && len(listed) > 0 { // or else the record may know of more
			keys = nil
		}
		keys = append(keys, listed...)
	}
	for _, key := range keys {
		s.merged[key] = true
	}
	return nil
}

// tasksOf returns the keys of the tasks in a pull request's commits, and whether those were all listed.
func (s *Series) tasksOf(ctx context.Context, pull *github.PullRequest) (keys []string, whole bool, err error) {
	left := 250 // GitHub lists no more
	for commit, err := range s.repo.client.PullRequests.ListCommitsIter(ctx, s.repo.owner, s.repo.name, pull.GetNumber(), &github.ListOptions{PerPage: 100}) {
		if left--; err != nil {
			return nil, false, err
		}
		for _, task := range message.Marks(commit.GetCommit().GetMessage()) {
			keys = append(keys, keyOf(task))
		}
	}
	return keys, left > 0, nil
}

// Offer is what the branch holds at the end of a run.
type Offer struct {
	Title, Text string // the title serves only a new pull request
	Tip         string
	Tasks       []message.Mark // all that the base lacks, not only this run's
	News        bool           // the branch moved during this run
}

// Publish opens the pull request, or adds the text to its body, and returns its
// URL. It writes nothing if the pull request covers the offer already, even if
// it was merged or closed during the run.
func (s *Series) Publish(ctx context.Context, o Offer) (url string, err error) {
	pull, err := s.publish(ctx, o)
	if status(err) == http.StatusUnprocessableEntity { // another run may have just opened it
		pull, err = s.publish(ctx, o)
	}
	if err != nil {
		return "", fmt.Errorf("the work is on %s, and the next run tries again, but its pull request could not be written: %w%s", s.Branch, err, hint(err))
	}
	return pull.GetHTMLURL(), nil
}

func (s *Series) publish(ctx context.Context, o Offer) (*github.PullRequest, error) {
	pull, closed, err := s.pulls(ctx)
	if err != nil {
		return nil, err
	}
	r, now := s.repo, recordOf(o)
	covering := slices.IndexFunc(closed, func(p *github.PullRequest) bool { return p.GetHead().GetSHA() == o.Tip })
	switch {
	case pull == nil && covering >= 0:
		pull = closed[covering]
	case pull == nil:
		create := github.CreatePullRequest{Title: &o.Title, Head: s.Branch, Base: s.base, Body: new(now.after(o.Text))}
		if r.head.String() != r.String() {
			create.Head = r.head.owner + ":" + s.Branch
			if r.head.owner == r.owner { // an organisation may fork its own repository
				create.HeadRepo = &r.head.name
			}
		}
		pull, _, err = r.client.PullRequests.Create(ctx, r.owner, r.name, create)
	case o.News || !slices.Equal(now.keys, readRecord(pull.GetBody()).keys):
		earlier := strings.TrimSpace(recordLine.ReplaceAllString(pull.GetBody(), ""))
		pull, _, err = r.client.PullRequests.Edit(ctx, r.owner, r.name, pull.GetNumber(),
			&github.PullRequest{Body: new(now.after(o.Text + "\n---\n\n" + earlier))})
	}
	return pull, err
}
