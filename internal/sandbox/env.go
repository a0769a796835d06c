package sandbox

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/internal/redact"
)

// passedNames are the variables that commands get, along with those in
// toolchainPaths. Case is ignored, and a trailing "*" stands for any ending.
var passedNames = strings.Fields(`PATH USER LOGNAME SHELL LANG LANGUAGE LC_* TZ SOURCE_DATE_EPOCH
	HTTP_PROXY HTTPS_PROXY ALL_PROXY NO_PROXY
	CC CXX AR CFLAGS CXXFLAGS CPPFLAGS LDFLAGS CPATH LIBRARY_PATH MACOSX_DEPLOYMENT_TARGET NIX_* LOCALE_ARCHIVE OPENBLAS_* OMP_*
	CMAKE_C_COMPILER_LAUNCHER CMAKE_CXX_COMPILER_LAUNCHER
	GOFLAGS GOPROXY GOPRIVATE GONOPROXY GOSUMDB GONOSUMDB GOINSECURE GOVCS GOTOOLCHAIN GOEXPERIMENT GODEBUG GOFIPS140
	GOOS GOARCH GOAMD64 GOARM GOARM64 GOMAXPROCS GO111MODULE CGO_*
	RUSTUP_* RUSTFLAGS RUSTDOCFLAGS RUST_BACKTRACE CARGO_BUILD_JOBS CARGO_INCREMENTAL CARGO_HTTP_* CARGO_NET_* CARGO_PROFILE_* CARGO_REGISTRIES_*
	NODE_OPTIONS COREPACK_* NPM_CONFIG_REGISTRY NPM_CONFIG_PROXY NPM_CONFIG_HTTPS_PROXY NPM_CONFIG_NOPROXY NPM_CONFIG_STRICT_SSL NPM_CONFIG_NODEDIR
	PYENV_VERSION PYTHONUSERBASE PYTHONUNBUFFERED PYTHONUTF8 PIP_INDEX_URL PIP_EXTRA_INDEX_URL PIP_NO_INDEX PIP_TRUSTED_HOST PIP_PROXY PIP_DEFAULT_TIMEOUT
	UV_INDEX* UV_DEFAULT_INDEX UV_EXTRA_INDEX_URL UV_NATIVE_TLS UV_PYTHON RBENV_VERSION ASDF_*`)

// unattended keeps tools from waiting for a person, and from littering the
// worktree. A project's tests may read any of these, so they do not get them.
var unattended = variables(strings.Fields(`PAGER=cat GIT_PAGER=cat EDITOR=true VISUAL=true
	GIT_TERMINAL_PROMPT=0 DEBIAN_FRONTEND=noninteractive PYTHONDONTWRITEBYTECODE=1 PIP_NO_INPUT=1 PIP_DISABLE_PIP_VERSION_CHECK=1
	npm_config_yes=true npm_config_update_notifier=false npm_config_fund=false npm_config_audit=false COREPACK_ENABLE_DOWNLOAD_PROMPT=0`))

// offlineSettings make package managers fail at once, rather than try again for minutes.
var offlineSettings = variables(strings.Fields(`npm_config_fetch_retries=0 pnpm_config_fetch_retries=0 YARN_ENABLE_NETWORK=0 COREPACK_ENABLE_NETWORK=0
	PIP_RETRIES=0 UV_OFFLINE=1 CARGO_NET_OFFLINE=true BUNDLE_RETRY=0 COMPOSER_DISABLE_NETWORK=1`))

// caches are the variables that point into Policy.Cache. A build's output
// folder is not among them: shared, it would run one worktree's code in another.
var caches = variables(strings.Fields(`GOCACHE=go-build GOMODCACHE=go/pkg/mod GOLANGCI_LINT_CACHE=golangci-lint CCACHE_DIR=ccache CARGO_HOME=cargo
	npm_config_cache=npm YARN_CACHE_FOLDER=yarn YARN_GLOBAL_FOLDER=yarn-global PNPM_HOME=pnpm BUN_INSTALL_CACHE_DIR=bun COREPACK_HOME=corepack
	PIP_CACHE_DIR=pip UV_CACHE_DIR=uv UV_PYTHON_INSTALL_DIR=uv-python POETRY_CACHE_DIR=poetry
	GRADLE_USER_HOME=gradle NUGET_PACKAGES=nuget GEM_HOME=gems COMPOSER_CACHE_DIR=composer`))

// Installed are the folders of Policy.Cache that tools need in order to work
// with no network. The rest only save time.
var Installed = strings.Fields(`go/pkg/mod/cache/download go/bin cargo/registry/cache cargo/registry/index cargo/git/db cargo/bin
	npm/_npx pnpm corepack gradle/wrapper gradle/caches/modules-2 gradle/jdks maven nuget gems cache local`)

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
func (b *Box) environment(p Policy, home string) map[string]string {
	h, v := b.host, b.view
	env := maps.Clone(h.passed)
	env["CI"] = "true"
	env["UV_LINK_MODE"] = "copy" // Through a hard link, an edit to one venv would reach the cache.
	if os.Geteuid() == 0 {
		env["TAR_OPTIONS"] = "--no-same-owner" // Root has no capabilities here, so it cannot give files away.
	}
	if !p.Tests {
		maps.Copy(env, unattended)
	}
	if !p.Network && !p.Proxied && h.limitsNetwork() {
		maps.Copy(env, offlineSettings)
	}
	if gems := strings.Trim(env["GEM_HOME"]+":"+env["GEM_PATH"], ":"); gems != "" {
		env["GEM_PATH"] = gems + ":" // the colon stands for Ruby's own
	}
	cache := cmp.Or(p.Cache, filepath.Join(v.temp, "cache"))
	for name, folder := range caches {
		env[name] = filepath.Join(cache, folder)
	}
	env["HOME"], env["TMPDIR"], env["XDG_STATE_HOME"] = home, v.temp, filepath.Join(v.temp, "state")
	// These take what is built from one tree, so they are in the home folder,
	// unless they would be the user's own there.
	for name, folder := range map[string]string{"XDG_CACHE_HOME": ".cache", "GOPATH": "go", "CARGO_INSTALL_ROOT": ".local"} {
		if env[name] = filepath.Join(home, folder); home == h.home || v.at(filepath.Join(h.home, folder)) != none {
			env[name] = filepath.Join(cache, strings.TrimPrefix(folder, "."))
		}
	}
	if p.Tests && home != h.home {
		// Their defaults do as well here, and a test that sets HOME expects them to follow it.
		delete(env, "XDG_STATE_HOME")
		if within(env["XDG_CACHE_HOME"], home) {
			delete(env, "XDG_CACHE_HOME")
		}
	}
	if p.Store != "" {
		env["pnpm_config_store_dir"], env["pnpm_config_package_import_method"] = p.Store, "clone-or-copy"
	}
	// Go makes its module cache read-only, which would keep anyone from deleting it.
	env["GOFLAGS"] = strings.TrimSpace(env["GOFLAGS"] + " -modcacherw")
	if h.goModules != "" && h.goProxies != "" {
		env["GOPROXY"] = goProxy(h.goProxies, h.goModules, p.Network || p.Proxied)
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
	for _, dir := range slices.Backward(append([]string{".venv/bin"}, p.Bin...)) {
		path = slices.Insert(path, 0, filepath.Join(b.shown, dir))
	}
	if p.Home != "" { // where setup may have installed programs
		path = append(path, filepath.Join(env["CARGO_INSTALL_ROOT"], "bin"), filepath.Join(env["GOPATH"], "bin"), filepath.Join(env["GEM_HOME"], "bin"))
	}
	env["PATH"] = strings.Join(path, ":")
	if p.Retest {
		// Go's test cache misses what a test's child processes read. The flag
		// comes first, where a check that wants the cache can take it off.
		env["GOFLAGS"] = "-count=1 " + env["GOFLAGS"]
	}
	maps.Copy(env, variables(p.Set))
	return env
}

// expireGoTests does what go clean -testcache does, but for all time, since a Makefile may replace GOFLAGS.
func expireGoTests(cache string) error {
	root, err := os.OpenRoot(cache)
	if err != nil {
		return err
	}
	defer root.Close()
	name, never := filepath.Join(caches["GOCACHE"], "testexpire.txt"), fmt.Sprintln(int64(math.MaxInt64))
	if info, err := root.Stat(name); err == nil && info.Size() == int64(len(never)) {
		if text, _ := root.ReadFile(name); string(text) == never {
			return nil
		}
	}
	_ = root.Remove(name) // it may be a pipe
	return errors.Join(root.MkdirAll(filepath.Dir(name), 0o700), root.WriteFile(name, []byte(never), 0o600))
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
