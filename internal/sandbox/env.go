package sandbox

import (
	"cmp"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/internal/redact"
)

// passedNames are the variables that commands get, along with those in
// toolchainPaths. Case is ignored, and a trailing "*" stands for any ending.
var passedNames = strings.Fields(`PATH USER LOGNAME SHELL LANG LANGUAGE LC_* TZ CI SOURCE_DATE_EPOCH
	HTTP_PROXY HTTPS_PROXY ALL_PROXY NO_PROXY
	CC CXX AR CFLAGS CXXFLAGS CPPFLAGS LDFLAGS CPATH LIBRARY_PATH MACOSX_DEPLOYMENT_TARGET NIX_* LOCALE_ARCHIVE OPENBLAS_* OMP_*
	GOFLAGS GOPROXY GOPRIVATE GONOPROXY GOSUMDB GONOSUMDB GOINSECURE GOVCS GOTOOLCHAIN GOEXPERIMENT GODEBUG GOFIPS140
	GOOS GOARCH GOAMD64 GOARM GOARM64 GOMAXPROCS GO111MODULE CGO_*
	RUSTUP_* RUSTFLAGS RUSTDOCFLAGS RUST_BACKTRACE CARGO_BUILD_JOBS CARGO_INCREMENTAL CARGO_HTTP_* CARGO_NET_* CARGO_PROFILE_* CARGO_REGISTRIES_*
	NODE_OPTIONS COREPACK_* NPM_CONFIG_REGISTRY NPM_CONFIG_PROXY NPM_CONFIG_HTTPS_PROXY NPM_CONFIG_NOPROXY NPM_CONFIG_STRICT_SSL NPM_CONFIG_NODEDIR
	PYENV_VERSION PYTHONUSERBASE PYTHONUNBUFFERED PYTHONUTF8 PIP_INDEX_URL PIP_EXTRA_INDEX_URL PIP_NO_INDEX PIP_TRUSTED_HOST PIP_PROXY PIP_DEFAULT_TIMEOUT
	UV_INDEX* UV_DEFAULT_INDEX UV_EXTRA_INDEX_URL UV_NATIVE_TLS UV_PYTHON RBENV_VERSION ASDF_*`)

// unattended keeps tools from waiting for a person, and from littering the worktree.
var unattended = variables(strings.Fields(`TERM=dumb NO_COLOR=1 PAGER=cat GIT_PAGER=cat EDITOR=true VISUAL=true
	GIT_TERMINAL_PROMPT=0 DEBIAN_FRONTEND=noninteractive PYTHONDONTWRITEBYTECODE=1 PIP_NO_INPUT=1 PIP_DISABLE_PIP_VERSION_CHECK=1
	npm_config_yes=true npm_config_update_notifier=false npm_config_fund=false npm_config_audit=false COREPACK_ENABLE_DOWNLOAD_PROMPT=0
	TAR_OPTIONS=--no-same-owner`))

// caches are the variables that point into Policy.Cache. A build's output
// folder is not among them: shared, it would run one worktree's code in another.
var caches = variables(strings.Fields(`XDG_CACHE_HOME=xdg GOCACHE=go-build GOPATH=go GOMODCACHE=go/pkg/mod CARGO_HOME=cargo
	npm_config_cache=npm YARN_CACHE_FOLDER=yarn YARN_GLOBAL_FOLDER=yarn-global PNPM_HOME=pnpm BUN_INSTALL_CACHE_DIR=bun COREPACK_HOME=corepack
	PIP_CACHE_DIR=pip UV_CACHE_DIR=uv UV_PYTHON_INSTALL_DIR=uv-python GRADLE_USER_HOME=gradle NUGET_PACKAGES=nuget`))

// homeSettings are linked into the private home when they are readable.
var homeSettings = []string{"~/.tool-versions", "~/.config/mise/config.toml"}

const gitConfig = "[user]\n\tname = swarm\n\temail = swarm@localhost\n"

func variables(entries []string) map[string]string {
	env := map[string]string{}
	for _, entry := range entries {
		if name, value, ok := strings.Cut(entry, "="); ok {
			env[name] = value
		}
	}
	return env
}

// passedVariables picks what commands get of the environment. It first adds
// to the environment what `go env -w` has saved.
func (m *machine) passedVariables() map[string]string {
	config, _ := os.UserConfigDir()
	saved, _ := os.ReadFile(cmp.Or(m.environ["GOENV"], filepath.Join(config, "go", "env")))
	for name, value := range variables(strings.Split(string(saved), "\n")) {
		m.environ[name] = cmp.Or(m.environ[name], value)
	}
	passed := map[string]string{"PATH": "/usr/local/bin:/usr/bin:/bin"}
	for name, value := range m.environ {
		upper := strings.ToUpper(name)
		listed := slices.ContainsFunc(passedNames, func(pattern string) bool {
			start, open := strings.CutSuffix(pattern, "*")
			return upper == start || open && strings.HasPrefix(upper, start) && !redact.KeyLike(name)
		})
		if listed || slices.Contains(toolchainPaths, "$"+name) || name == "COREPACK_INTEGRITY_KEYS" {
			passed[name] = value
		}
	}
	return passed
}

// environment returns the variables of every command in a Box.
func (h *Host) environment(p Policy, v *view, home string) map[string]string {
	env := maps.Clone(h.passed)
	maps.Copy(env, unattended)
	cache := cmp.Or(p.Cache, filepath.Join(v.temp, "cache"))
	for name, folder := range caches {
		env[name] = filepath.Join(cache, folder)
	}
	env["HOME"], env["TMPDIR"] = home, v.temp
	// Go makes its module cache read-only, which would keep anyone from deleting it.
	env["GOFLAGS"] = strings.TrimSpace(env["GOFLAGS"] + " -modcacherw")
	if h.goModules != "" && h.goProxies != "" {
		env["GOPROXY"] = goProxy(h.goProxies, h.goModules, p.Network)
	}
	// Java takes its home and temp folders from the system, not from the environment.
	env["MAVEN_OPTS"] = "-Dmaven.repo.local=" + filepath.Join(cache, "maven") + " -Djava.io.tmpdir=" + v.temp

	for _, name := range p.Env {
		if value, ok := h.environ[name]; ok {
			env[name] = value
		}
	}
	// An environment that is active in the checkout would run the checkout's code.
	path := slices.DeleteFunc(filepath.SplitList(env["PATH"]), func(dir string) bool {
		return !h.off() && slices.ContainsFunc(p.Hide, func(hidden string) bool { return within(dir, hidden) }) && v.at(dir) == none
	})
	env["PATH"] = strings.Join(append([]string{filepath.Join(p.Dir, ".venv", "bin")}, path...), ":")
	maps.Copy(env, variables(p.Set))
	return env
}

// goProxy adds the user's downloaded modules to a GOPROXY list. With the
// network they come second, or "latest" would mean the latest one downloaded.
func goProxy(list, modules string, network bool) string {
	local := (&url.URL{Scheme: "file", Path: modules}).String()
	if first, rest, _ := strings.Cut(list, ","); network && strings.Contains(first, "://") {
		return strings.TrimSuffix(first+"|"+local+","+rest, ",")
	}
	return local + "," + list
}

// homeLinks returns the links that let a tool find, in the private home, what
// the policy names in the real one.
func (h *Host) homeLinks(p Policy, v *view, home string) map[string]string {
	links, linked := map[string]string{}, map[string]access{}
	for _, path := range slices.Sorted(slices.Values(h.expand(slices.Concat(p.Read, p.Write, homeSettings)...))) {
		rest, ok := strings.CutPrefix(path, h.home+"/")
		if !ok || covers(linked, path) {
			continue
		}
		if resolved, _ := resolve(path); v.at(resolved) != none && exists(resolved) {
			links[filepath.Join(home, rest)], linked[path] = resolved, read
		}
	}
	return links
}
