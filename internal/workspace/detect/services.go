package detect

import (
	"regexp"
	"strings"

	"example.com/swarm/tasks"
)

// recipes start the servers that projects most often test against, on their usual ports.
var recipes = []struct {
	image *regexp.Regexp
	tasks.Service
}{
	{regexp.MustCompile(`(?m)^\s*image:\s*\W?(\S+/)?redis\b`), tasks.Service{
		Run:   `redis-server --bind 127.0.0.1 --dir "$TMPDIR" --save ''`,
		Ready: "redis-cli ping",
	}},
	{regexp.MustCompile(`(?m)^\s*image:\s*\W?(\S+/)?postgres\b`), tasks.Service{
		Run:   `PATH=$(pg_config --bindir):$PATH && initdb -A trust -U postgres -N "$TMPDIR/pg" && postgres -F -D "$TMPDIR/pg" -k "$TMPDIR"`,
		Ready: "pg_isready -h 127.0.0.1 -U postgres",
	}},
}

// Services returns the servers that the repository's own CI starts for its tests, as far as there are recipes for them.
func (p Project) Services() (services []tasks.Service) {
	text := p.ciText()
	for _, recipe := range recipes {
		if recipe.image.MatchString(text) {
			services = append(services, recipe.Service)
		}
	}
	return services
}

// ciText joins the files that define the repository's own CI.
func (p Project) ciText() string {
	var names []string
	for _, name := range p.list() {
		if strings.HasPrefix(name, ".github/workflows/") || name == ".gitlab-ci.yml" || name == ".circleci/config.yml" {
			names = append(names, name)
		}
	}
	return p.at(".").text(names...)
}
