// Package forge opens and follows pull requests on GitHub and GitHub
// Enterprise. Start with [Connect].
package forge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/google/go-github/v93/github"
)

// Repository is one repository on a GitHub host.
type Repository struct {
	client      *github.Client
	owner, name string
	head        *Repository // where the branches of its pull requests are: itself, or a fork
}

// String gives "owner/name".
func (r *Repository) String() string { return r.owner + "/" + r.name }

// Connect returns the repository to which work is offered that is pushed to remote:
// upstream if there is one, of which remote is then a fork. It returns nil if the
// host is not known to be GitHub, and proves that there is a token which can read both.
func Connect(ctx context.Context, remote, upstream string) (*Repository, error) {
	at, fork := parse(cmp.Or(upstream, remote)), parse(remote)
	api, variables := at.api()
	if forkAPI, _ := fork.api(); api == "" || forkAPI != api || len(at.parts()) < 2 || len(fork.parts()) < 2 {
		return nil, nil
	}
	token, source, err := findToken(ctx, at.host, variables)
	if err != nil {
		return nil, err
	}
	api = strings.TrimSuffix(api, "/") + "/"
	client, err := github.NewClient(github.WithURLs(&api, &api), github.WithTransport(new(patient)), github.WithAuthToken(token), github.WithDisableRateLimitCheck())
	if err != nil {
		return nil, err
	}
	read := func(at address) (*Repository, error) {
		parts := at.parts()
		r := &Repository{client: client, owner: parts[len(parts)-2], name: parts[len(parts)-1]}
		found, _, err := client.Repositories.Get(ctx, r.owner, r.name)
		if err != nil {
			return nil, fmt.Errorf("cannot read %s with the token from %s: %w%s", r, source, err, hint(err))
		}
		// The remote may bear an old name, which git follows and a search for pull requests does not.
		r.owner, r.name, r.head = cmp.Or(found.GetOwner().GetLogin(), r.owner), cmp.Or(found.GetName(), r.name), r
		return r, nil
	}
	r, err := read(at)
	if err == nil && upstream != "" {
		r.head, err = read(fork)
	}
	return r, err
}

// status is that of GitHub's refusal, or 0 for a rate limit and other errors.
func status(err error) int {
	if e, ok := errors.AsType[*github.ErrorResponse](err); ok && e.Response != nil {
		return e.Response.StatusCode
	}
	return 0
}

func hint(err error) string {
	switch code := status(err); {
	case code == http.StatusUnauthorized:
		return "\nhint: the token is wrong or has expired; replace it, or run gh auth login"
	case code == http.StatusForbidden && strings.Contains(err.Error(), "GitHub Actions is not permitted"):
		return "\nhint: in the repository's settings, under Actions, General, allow GitHub Actions to create pull requests"
	case code == http.StatusForbidden, code == http.StatusNotFound: // GitHub hides what a token may not see
		return "\nhint: the token needs to read the repository, and to write its pull requests"
	}
	return ""
}
