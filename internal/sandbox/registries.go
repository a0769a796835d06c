package sandbox

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// A registryFile is where, in the home folder, a user points a tool at a registry.
type registryFile struct {
	name  string
	tools string         // the programs that read it, as a pattern
	safe  *regexp.Regexp // the lines that are passed on, if the format allows picking lines
}

var (
	npmLines = regexp.MustCompile(`^\s*"?((@[\w.-]+:)?registry|(https?-)?proxy|noproxy|strict-ssl|nodedir|legacy-peer-deps|ignore-scripts)"?[\s=]`)
	pipLines = regexp.MustCompile(`^\s*(\[\w+\]|((extra[-_])?index[-_]url|trusted[-_]host|proxy)\s*[=:])|^\s+https?://`)

	registryFiles = []registryFile{
		{".npmrc", "npm|npx|pnpm|yarn|bun", npmLines},
		{".yarnrc", "yarn", npmLines},
		{".yarnrc.yml", "yarn", regexp.MustCompile(`^npmRegistryServer:`)},
		{".config/pip/pip.conf", "pip3?", pipLines},
		{".pip/pip.conf", "pip3?", pipLines},
		{".bundle/config", "bundle", regexp.MustCompile(`^BUNDLE_MIRROR__`)},
		{".config/pnpm/rc", "pnpm", nil},
		{".bunfig.toml", "bun", nil},
		{".config/uv/uv.toml", "uv", nil},
		{".config/pypoetry/auth.toml", "poetry", nil},
		{".cargo/config.toml", "cargo", nil},
		{".m2/settings.xml", "mvnw?", nil},
		{".gradle/init.gradle", "gradlew?", nil},
		{".config/composer/config.json", "composer", nil},
		{".config/composer/auth.json", "composer", nil},
	}

	userInfo     = regexp.MustCompile(`://[^/\s]*@`)
	registryWord = regexp.MustCompile(`(?i)registr|index|mirror|repositor|source|token|password|auth|://[^/\s]*@`)
)

// findRegistries keeps, of the user's settings, the lines that name a registry,
// without credentials. It notes the files of which something that matters is lost.
func (m *machine) findRegistries() {
	m.registries = map[string]string{}
	for _, file := range registryFiles {
		path := filepath.Join(m.home, file.name)
		if other := m.first("$NPM_CONFIG_USERCONFIG", "$npm_config_userconfig"); other != "" && file.name == ".npmrc" {
			path = other
		}
		text, _ := os.ReadFile(path)
		lost := false
		for line := range strings.Lines(string(text)) {
			if file.safe != nil && file.safe.MatchString(line) {
				m.registries[file.name] += userInfo.ReplaceAllString(line, "://")
				lost = lost || userInfo.MatchString(line)
			} else if !strings.ContainsAny(line[:1], "#;") && !strings.Contains(line, "omit-lockfile") {
				lost = lost || registryWord.MatchString(line)
			}
		}
		if lost {
			m.withheld = append(m.withheld, file)
		}
	}
}

// linkCargoSettings puts the user's settings for cargo in the cache, unless
// cargo finds them anyway on its way up from the worktree.
func (b *Box) linkCargoSettings(cache string) {
	settings, _ := resolve(filepath.Join(b.host.home, ".cargo", "config.toml"))
	if within(b.shown, b.host.home) || b.view.at(settings) == none || !exists(settings) {
		return
	}
	if root, err := os.OpenRoot(cache); err == nil {
		_, _, _ = root.Mkdir("cargo", 0o700), root.Symlink(settings, "cargo/config.toml"), root.Close() // they may be there from before
	}
}

// Withheld names the user's registry settings that a script's tools would
// read, and that a Box which may read the given paths keeps from them.
func (h *Host) Withheld(script string, readable []string) (warnings []string) {
	if h.off() || len(h.withheld) == 0 {
		return nil
	}
	v := h.view(Policy{Read: readable}, h.temp+"/none")
	for _, file := range h.withheld {
		path, _ := resolve(filepath.Join(h.home, file.name))
		if v.at(path) != none || !regexp.MustCompile(`\b(`+file.tools+`)\b`).MatchString(script) {
			continue
		}
		what := "registry settings"
		if file.safe != nil {
			what = "credentials"
		}
		warnings = append(warnings, fmt.Sprintf("setup does not get the %s in ~/%s; if it needs them, add the file to sandbox.read", what, file.name))
	}
	return warnings
}
