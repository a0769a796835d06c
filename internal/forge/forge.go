// Package forge opens and follows pull requests on GitHub and GitHub
// Enterprise. Start with [Connect].
package forge

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/google/go-github/v93/github"
)

// Repository is one repository on a GitHub host.
type Repository struct {
	client      *github.Client
	owner, name string
}

// Connect returns the repository behind a git remote, or nil if its host is not
// known to be GitHub.
func Connect(ctx context.Context, remote string) (*Repository, error) {
	host, path := split(remote)
	api := apiOf(host)
	parts := strings.Split(strings.TrimSuffix(strings.Trim(path, "/"), ".git"), "/")
	if api == "" || len(parts) < 2 {
		return nil, nil
	}
	token, err := tokenFor(ctx, host)
	if err != nil {
		return nil, err
	}
	api = strings.TrimSuffix(api, "/") + "/"
	client, err := github.NewClient(github.WithURLs(&api, &api), github.WithAuthToken(token), github.WithTimeout(time.Minute))
	if err != nil {
		return nil, err
	}
	return &Repository{client, parts[len(parts)-2], parts[len(parts)-1]}, nil
}

// split takes a remote apart, whether it is a URL or like git@host:path.
func split(remote string) (host, path string) {
	if u, err := url.Parse(remote); err == nil && strings.Contains(remote, "://") {
		return strings.TrimPrefix(u.Hostname(), "ssh."), u.Path
	}
	host, path, ok := strings.Cut(remote, ":")
	if !ok || strings.Contains(host, "/") {
		return "", remote
	}
	return host[strings.LastIndex(host, "@")+1:], path
}

func apiOf(host string) string {
	// Actions sets both variables, also for a job that works on another host.
	server, _ := split(os.Getenv("GITHUB_SERVER_URL"))
	switch api := os.Getenv("GITHUB_API_URL"); {
	case api != "" && (server == "" || server == host):
		return api
	case host == "github.com" || strings.HasSuffix(host, ".ghe.com"):
		return "https://api." + host
	case host != "" && host == os.Getenv("GH_HOST") || strings.HasPrefix(host, "github."):
		return "https://" + host + "/api/v3"
	}
	return ""
}

func tokenFor(ctx context.Context, host string) (string, error) {
	if token := cmp.Or(os.Getenv("GITHUB_TOKEN"), os.Getenv("GH_TOKEN")); token != "" {
		return token, nil
	}
	out, err := exec.CommandContext(ctx, "gh", "auth", "token", "--hostname", host).Output()
	if token := strings.TrimSpace(string(out)); err == nil && token != "" {
		return token, nil
	}
	return "", fmt.Errorf("land: pr needs a token for %s\nhint: set GITHUB_TOKEN, or run gh auth login", cmp.Or(host, "GitHub"))
}
