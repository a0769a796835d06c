package sandbox

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"example.com/swarm/internal/advice"
)

// A registryFile is where, in the home folder, a user points a tool at a registry.
type registryFile struct {
	name      string
	tools     string         // the programs that read it, as a pattern
	safe      *regexp.Regexp // the lines that are passed on, if the format allows picking lines
	authority string         // the keys that name the file of a registry's certificate authority, as a pattern
}

var (
	npmLines = regexp.MustCompile(`^\s*"?((@[\w.-]+:)?registry|(https?-)?proxy|noproxy|strict-ssl|ca(\[\])?|nodedir|legacy-peer-deps|ignore-scripts)"?[\s=]`)
	pipLines = regexp.MustCompile(`^\s*(\[\w+\]|((extra[-_])?index[-_]url|trusted[-_]host|proxy)\s*[=:])|^\s+https?://`)

	registryFiles = []registryFile{
		{name: ".npmrc", tools: "npm|npx|pnpm|yarn|bun", safe: npmLines, authority: "cafile"},
		{name: ".yarnrc", tools: "yarn", safe: npmLines, authority: "cafile"},
		{name: ".yarnrc.yml", tools: "yarn", safe: regexp.MustCompile(`^npmRegistryServer:`), authority: "httpsCaFilePath|caFilePath"},
		{name: ".config/pip/pip.conf", tools: "pip3?", safe: pipLines, authority: "cert"},
		{name: ".pip/pip.conf", tools: "pip3?", safe: pipLines, authority: "cert"},
		{name: ".bundle/config", tools: "bundle", safe: regexp.MustCompile(`^BUNDLE_MIRROR__`), authority: "BUNDLE_SSL_CA_CERT"},
		{name: ".config/pnpm/rc", tools: "pnpm", authority: "cafile"},
		{name: ".bunfig.toml", tools: "bun", authority: "cafile"},
		{name: ".config/uv/uv.toml", tools: "uv"},
		{name: ".config/pypoetry/auth.toml", tools: "poetry", authority: "cert"},
		{name: ".cargo/config.toml", tools: "cargo", authority: "cainfo"},
		{name: ".m2/settings.xml", tools: "mvnw?"},
		{name: ".gradle/init.gradle", tools: "gradlew?"},
		{name: ".config/composer/config.json", tools: "composer"},
		{name: ".config/composer/auth.json", tools: "composer"},
	}

	userInfo     = regexp.MustCompile(`://[^/\s]*@`)
	registryWord = regexp.MustCompile(`(?i)registr|index|mirror|repositor|source|token|password|auth|cert|cafile|keyfile|://[^/\s]*@`)
)

// findRegistries keeps, of the user's settings, the lines that name a registry or
// its certificate authority, without credentials.
// It notes the files of which something that matters is lost.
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
			if absolute, ok := m.shareAuthority(file, line); ok {
				if file.safe != nil {
					m.registries[file.name] += absolute
				}
			} else if file.safe != nil && file.safe.MatchString(line) {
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

// shareAuthority makes the certificates that a line names readable, and returns
// the line with their absolute path. It refuses a file that holds a private key too.
func (m *machine) shareAuthority(file registryFile, line string) (absolute string, ok bool) {
	if file.authority == "" {
		return "", false
	}
	setting := regexp.MustCompile(`^\s*"?(?:` + file.authority + `)"?\s*[\s=:]\s*["']?(.*?)["']?\s*$`)
	match := setting.FindStringSubmatch(line)
	if match == nil {
		return "", false
	}
	path := os.Expand(match[1], func(name string) string { return m.environ[name] })
	if within(path, "~") {
		path = m.home + path[1:]
	}
	if !filepath.IsAbs(path) {
		return "", false
	}
	// A file is opened even where its folder is hidden, as pip's own folder is. A
	// folder of certificates gets only the access that toolchains have.
	if text, err := os.ReadFile(path); err != nil {
		ok = m.share(path)
	} else if !strings.Contains(string(text), "PRIVATE KEY") {
		m.certificates = append(m.certificates, path)
		ok = true
	}
	return strings.Replace(line, match[1], path, 1), ok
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
func (h *Host) Withheld(ctx context.Context, script string, readable []string) (warnings []string) {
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
		warnings = append(warnings, fmt.Sprintf("setup does not get the %s in ~/%s; if it needs them, allow the file with %s",
			what, file.name, advice.Setting(ctx, "sandbox.read", filepath.Join(h.home, file.name))))
	}
	return warnings
}
