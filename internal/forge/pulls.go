package forge

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/google/go-github/v93/github"
)

// maxBody is a little under GitHub's limit of 65,536 characters.
const maxBody = 65000

// Series is the pull requests of one task file. Each has a branch of its own,
// because a merged branch can be reused only by force.
type Series struct {
	Branch string   // that of the open pull request, or of the next one
	Merged []string // the keys that merged pull requests recorded

	repo *Repository
	base string
}

// Series looks up the pull requests from the branches stem, stem-2, stem-3 and
// so on into base. It is also the proof that the token works.
func (r *Repository) Series(ctx context.Context, stem, base string) (*Series, error) {
	s := &Series{Branch: stem, repo: r, base: base}
	for n := 2; ; n++ {
		pull, err := s.latest(ctx)
		if err != nil || pull == nil || pull.GetState() == "open" {
			return s, err
		}
		if pull.MergedAt != nil {
			s.Merged = append(s.Merged, keysOf(pull.GetBody())...)
		}
		s.Branch = fmt.Sprintf("%s-%d", stem, n)
	}
}

func (s *Series) latest(ctx context.Context) (*github.PullRequest, error) {
	r := s.repo
	pulls, _, err := r.client.PullRequests.List(ctx, r.owner, r.name, &github.PullRequestListOptions{State: "all", Head: r.owner + ":" + s.Branch})
	if err != nil {
		return nil, fmt.Errorf("cannot list the pull requests of %s/%s: %w\nhint: the token needs to read and write pull requests there", r.owner, r.name, err)
	}
	// GitHub ignores a head filter that it does not understand.
	if i := slices.IndexFunc(pulls, func(p *github.PullRequest) bool { return p.GetHead().GetRef() == s.Branch }); i >= 0 {
		return pulls[i], nil
	}
	return nil, nil
}

// The keys stand in the body because a squash may drop every trailer. The v1 is
// the version of this line.
var record = regexp.MustCompile(`(?m)^<!-- swarm-tasks v1 ([0-9a-f ]*) -->\r?$`)

func keysOf(body string) (keys []string) {
	for _, match := range record.FindAllStringSubmatch(body, -1) {
		keys = append(keys, strings.Fields(match[1])...)
	}
	return keys
}

// Publish opens the pull request, or adds to its body, and returns its URL.
// Keys are hexadecimal names for all the tasks on the branch. An open pull
// request is left alone if it has them all and there is no news.
func (s *Series) Publish(ctx context.Context, title, text string, keys []string, news bool) (string, error) {
	pull, err := s.latest(ctx)
	if err != nil {
		return "", err
	}
	r := s.repo
	line := "\n\n<!-- swarm-tasks v1 " + strings.Join(keys, " ") + " -->\n"
	if pull.GetState() != "open" {
		pull, _, err = r.client.PullRequests.Create(ctx, r.owner, r.name,
			github.CreatePullRequest{Title: &title, Head: s.Branch, Base: s.base, Body: new(fit(text, line))})
	} else if news || !slices.Equal(keys, keysOf(pull.GetBody())) {
		earlier := strings.TrimSpace(record.ReplaceAllString(pull.GetBody(), ""))
		pull, _, err = r.client.PullRequests.Edit(ctx, r.owner, r.name, pull.GetNumber(),
			&github.PullRequest{Body: new(fit(text+"\n\n---\n\n"+earlier, line))})
	}
	if err != nil {
		return "", fmt.Errorf("the work is on %s, but its pull request could not be written: %w\nhint: the next run tries again", s.Branch, err)
	}
	return pull.GetHTMLURL(), nil
}

// fit cuts text so that line has room after it.
func fit(text, line string) string {
	return strings.ToValidUTF8(text[:max(0, min(len(text), maxBody-len(line)))], "") + line
}
