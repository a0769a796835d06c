package forge

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strings"
)

const publicHost = "github.com"

// address is a git remote, as the web knows it. A folder has no host.
type address struct{ scheme, host, path string }

// alias matches GitHub's other names, and the usual ones in an ssh config that
// serves several accounts.
var alias = regexp.MustCompile(`^(www|ssh)\.github\.com$|^github(\.com)?([-_][\w-]+)?$`)

// parse takes a remote apart, whether it is a URL or like git@host:path.
func parse(remote string) address {
	a := address{scheme: "https", path: remote}
	if u, err := url.Parse(remote); err == nil && strings.Contains(remote, "://") {
		if a.host, a.path = u.Hostname(), u.Path; u.Scheme == "https" || u.Scheme == "http" {
			a.scheme, a.host = u.Scheme, strings.TrimSuffix(u.Host, ":443") // the API shares this port, but not ssh's
		}
	} else if host, path, ok := strings.Cut(remote, ":"); ok && !strings.Contains(host, "/") {
		a.host, a.path = host[strings.LastIndex(host, "@")+1:], path
	}
	if a.host = strings.ToLower(a.host); alias.MatchString(a.host) && a.host != os.Getenv("GH_HOST") {
		a.host = publicHost
	}
	return a
}

func (a address) parts() []string {
	return strings.Split(strings.TrimSuffix(strings.Trim(a.path, "/"), ".git"), "/")
}

// api returns the URL of the host's API, or "", and the variables whose tokens
// may be sent there.
func (a address) api() (url string, variables []string) {
	cloud, server := []string{"GITHUB_TOKEN", "GH_TOKEN"}, []string{"GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"}
	// Actions sets both variables, also for a job that works on another host.
	given, givenFor := os.Getenv("GITHUB_API_URL"), parse(os.Getenv("GITHUB_SERVER_URL")).host
	switch own := a.scheme + "://" + a.host + "/api/v3"; {
	case given != "" && (givenFor == "" || givenFor == a.host):
		return given, cloud
	case a.host == publicHost || strings.HasSuffix(a.host, ".ghe.com"):
		return "https://api." + a.host, cloud
	case a.host != "" && strings.EqualFold(a.host, os.Getenv("GH_HOST")):
		return own, append(server, cloud...)
	case strings.HasPrefix(a.host, "github."):
		return own, server // a name is too little to be trusted with github.com's token
	}
	return "", nil
}

// findToken returns the first token in the variables, or else gh's.
func findToken(ctx context.Context, host string, variables []string) (token, source string, err error) {
	for _, name := range variables {
		if token := strings.TrimSpace(os.Getenv(name)); token != "" {
			return token, name, nil
		}
	}
	host = cmp.Or(host, publicHost)
	out, err := exec.CommandContext(ctx, "gh", "auth", "token", "--hostname", host).Output()
	if token := strings.TrimSpace(string(out)); err == nil && token != "" {
		return token, "gh auth token", nil
	}
	return "", "", fmt.Errorf("land: pr needs a token for %s\nhint: set %s, or run gh auth login --hostname %[1]s", host, variables[0])
}
