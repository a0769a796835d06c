package sandbox

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// toolchainPaths are where toolchains and certificates live. They are readable.
var toolchainPaths = strings.Fields(`
	~/.rustup ~/.cargo/bin ~/.pyenv ~/.rbenv ~/.rvm ~/.nodenv ~/.goenv ~/.jenv ~/.nvm ~/.volta ~/.fnm ~/.bun/bin ~/.deno/bin
	~/.sdkman/candidates ~/.asdf ~/.tool-versions ~/.ghcup ~/.opam ~/.dotnet ~/.nix-profile ~/.local/bin ~/.local/lib ~/.local/pipx
	~/.local/share/mise ~/.local/share/fnm ~/.local/share/pnpm ~/.local/share/pipx ~/.local/share/uv/python ~/.local/share/uv/tools
	~/.rubies ~/.gem/ruby ~/.local/share/gem/ruby /var/lib/gems $GEM_HOME $GEM_PATH
	$GOROOT $JAVA_HOME $RUSTUP_HOME $PYENV_ROOT $RBENV_ROOT $NVM_DIR $VOLTA_HOME $ASDF_DIR $ASDF_DATA_DIR $MISE_DATA_DIR
	$DOTNET_ROOT $ANDROID_HOME $CONDA_PREFIX $DEVELOPER_DIR $SDKROOT $LD_LIBRARY_PATH $PKG_CONFIG_PATH $PIP_FIND_LINKS
	$SSL_CERT_FILE $SSL_CERT_DIR $NIX_SSL_CERT_FILE $CURL_CA_BUNDLE $REQUESTS_CA_BUNDLE $PIP_CERT $NODE_EXTRA_CA_CERTS
	$GIT_SSL_CAINFO $GIT_SSL_CAPATH $CARGO_HTTP_CAINFO $NPM_CONFIG_CAFILE $npm_config_cafile`)

// toolchainHomes are the variables that lead a version manager to its
// toolchains, which it would otherwise look for in the private home.
var toolchainHomes = map[string]string{
	"RUSTUP_HOME":    "~/.rustup",
	"PYENV_ROOT":     "~/.pyenv",
	"RBENV_ROOT":     "~/.rbenv",
	"NVM_DIR":        "~/.nvm",
	"VOLTA_HOME":     "~/.volta",
	"ASDF_DATA_DIR":  "~/.asdf",
	"MISE_DATA_DIR":  "~/.local/share/mise",
	"PYTHONUSERBASE": "~/.local",
}

// installMarks are the files by which a folder shows that all of it is a toolchain.
var installMarks = strings.Fields("pkg/tool pyvenv.cfg conda-meta Cellar lib/jvm.cfg lib/rustlib shims")

func (m *machine) findToolchains() {
	for _, path := range m.places(toolchainPaths) {
		m.share(path)
	}
	seen := map[string]bool{"/usr/bin": true, "/usr/sbin": true, "/bin": true, "/sbin": true} // large, and the system's own
	for _, dir := range m.places([]string{"$PATH"}) {
		m.sharePrograms(dir, seen)
	}
	for name, pattern := range toolchainHomes {
		if path := m.first(pattern); path != "" && m.passed[name] == "" {
			m.passed[name] = path
		}
	}
	// Cargo reads these from any folder above the worktree, and stops if it is denied.
	// Version managers keep their default versions in the last.
	for _, path := range m.places([]string{"~/.cargo/config.toml", "~/.cargo/config", "~/.config/mise/config.toml"}) {
		if !holdsSecret(path) {
			m.share(path)
		}
	}
	modules := m.first("$GOMODCACHE/cache/download", "$GOPATH/pkg/mod/cache/download", "~/go/pkg/mod/cache/download")
	if modules != "" && m.share(modules) {
		m.goModules = modules
	}
	if m.goProxies = m.environ["GOPROXY"]; m.goProxies == "" {
		program, _ := resolve(m.first("$GOROOT/bin/go", "$PATH/go"))
		defaults, _ := os.ReadFile(filepath.Join(program, "../../go.env"))
		m.goProxies = variables(strings.Split(string(defaults), "\n"))["GOPROXY"]
	}
}

var secretSetting = regexp.MustCompile(`(?i)token|secret|password|_auth|key|://[^/\s]*@`)

// holdsSecret reports whether a settings file may hold a credential.
func holdsSecret(path string) bool {
	text, _ := os.ReadFile(path)
	return secretSetting.Match(text)
}

// first returns the first of the patterns' places that exists, or "".
func (m *machine) first(patterns ...string) string {
	paths := m.places(patterns)
	if i := slices.IndexFunc(paths, exists); i >= 0 {
		return paths[i]
	}
	return ""
}

// sharePrograms shares a folder of programs, what they were installed with,
// and likewise the programs that its links lead to.
func (m *machine) sharePrograms(dir string, seen map[string]bool) {
	if !m.share(dir) {
		return
	}
	if dir, _ = resolve(dir); seen[dir] {
		return
	}
	seen[dir] = true
	if isProgramFolder(dir) {
		m.sharePrefix(filepath.Dir(dir))
	}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.Type() != os.ModeSymlink {
			continue
		}
		link := filepath.Join(dir, entry.Name())
		if info, err := os.Stat(link); err != nil || info.IsDir() || info.Mode()&0o111 == 0 {
			continue
		}
		m.share(link)
		program, _ := resolve(link)
		if modules, _, ok := strings.Cut(program, "/node_modules/"); ok {
			m.share(modules + "/node_modules")
		} else if folder := filepath.Dir(program); isProgramFolder(folder) {
			m.sharePrograms(folder, seen)
		}
	}
}

func isProgramFolder(dir string) bool {
	return slices.Contains([]string{"bin", "sbin", "shims"}, filepath.Base(dir))
}

// sharePrefix shares what programs need from the folder above their own, which
// may as well be a project or ~/.local as a toolchain.
func (m *machine) sharePrefix(prefix string) {
	if slices.Contains(m.homes, prefix) {
		return
	}
	for _, name := range []string{"credentials", "credentials.toml", "etc/npmrc", ".condarc"} {
		if path, _ := resolve(filepath.Join(prefix, name)); holdsSecret(path) {
			m.credentials[path] = none
		}
	}
	parts := []string{"lib", "lib64", "libexec", "include", "share", "boot"}
	if filepath.Base(prefix) == ".local" {
		parts = parts[:4] // its share folder holds applications' data
	} else if slices.ContainsFunc(installMarks, func(mark string) bool { return exists(filepath.Join(prefix, mark)) }) {
		parts = []string{"."}
	}
	for _, part := range parts {
		m.share(filepath.Join(prefix, part))
	}
}
