package sandbox

import (
	"maps"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/internal/redact"
)

// machine is what all Boxes of a Host need to know of this computer.
type machine struct {
	environ map[string]string // swarm's own
	passed  map[string]string // the part of it that every command gets, and where toolchains are
	temp    string
	home    string   // what "~" means
	homes   []string // that, the account's home, and those that PATH leads into

	readable    map[string]access // the system and toolchains
	links       map[string]string // the links that lead to them
	credentials map[string]access
	goModules   string // the user's downloaded Go modules, if any
	goProxies   string // the user's GOPROXY, or their toolchain's

	registries   map[string]string // files for the private home, by name
	withheld     []registryFile
	certificates []string // the authorities that those files name

	keys *redact.Redactor // taken out of the output of commands
}

// credentialPaths stay hidden below a readable folder, unless a policy names them.
var credentialPaths = strings.Fields(`
	~/.ssh ~/.gnupg ~/.netrc ~/.git-credentials ~/.gitconfig ~/.config/git/config ~/.config/git/credentials ~/.cache/git ~/.git-credential-cache
	~/.config/gh ~/.config/hub ~/.config/glab-cli ~/.config/github-copilot
	~/.aws ~/.azure ~/.config/gcloud ~/.boto ~/.s3cfg ~/.oci ~/.config/doctl ~/.config/rclone ~/.fly ~/.pulumi
	~/.docker ~/.config/containers ~/.kube ~/.config/helm ~/.terraform.d ~/.terraformrc ~/.vault-token
	~/.npmrc ~/.yarnrc ~/.yarnrc.yml ~/.bunfig.toml ~/.config/pnpm ~/.pypirc ~/.pip ~/.config/pip ~/.config/pypoetry ~/.local/share/uv/credentials
	~/.cargo/credentials ~/.cargo/credentials.toml ~/.gem/credentials ~/.local/share/gem/credentials ~/.bundle/config
	~/.m2/settings.xml ~/.m2/settings-security.xml ~/.gradle/gradle.properties ~/.nuget/NuGet ~/.composer/auth.json ~/.config/composer
	~/.pgpass ~/.my.cnf ~/.env ~/.password-store ~/.config/op ~/.config/sops ~/.local/share/keyrings ~/.Xauthority
	~/.codex ~/.claude ~/.claude.json ~/.gemini ~/.qwen ~/.pi ~/.local/share/opencode ~/.cache/huggingface/token
	~/.bash_history ~/.zsh_history ~/.mozilla ~/.config/google-chrome ~/.config/chromium ~/Library/Keychains ~/Library/Cookies
	/etc/shadow /etc/shadow- /etc/gshadow /etc/gshadow- /etc/master.passwd /etc/security/opasswd /etc/sudoers /etc/sudoers.d /etc/krb5.keytab
	/etc/ssh /etc/ssl/private /etc/pki/tls/private /etc/letsencrypt /etc/wireguard /etc/NetworkManager/system-connections
	/etc/apt/auth.conf /etc/apt/auth.conf.d /etc/docker /etc/kubernetes /etc/rancher /etc/secrets /etc/credstore /etc/environment
	/run/secrets /var/run/secrets /run/credentials /run/user /run/dbus /run/systemd/private /var/run/docker.sock /run/containerd /run/podman
	$CARGO_HOME/credentials $CARGO_HOME/credentials.toml $XDG_CONFIG_HOME/gh $XDG_CONFIG_HOME/gcloud $XDG_CONFIG_HOME/git/credentials
	$SSH_AUTH_SOCK $GNUPGHOME $NETRC $GH_CONFIG_DIR $DOCKER_CONFIG $KUBECONFIG $NPM_CONFIG_USERCONFIG
	$AWS_SHARED_CREDENTIALS_FILE $AWS_WEB_IDENTITY_TOKEN_FILE $GOOGLE_APPLICATION_CREDENTIALS`)

func survey() machine {
	m := machine{environ: variables(os.Environ()), readable: map[string]access{}, links: map[string]string{}, credentials: map[string]access{}}
	m.keys = redact.New(os.Environ())
	temp, _ := filepath.Abs(os.TempDir())
	m.temp, _ = resolve(temp)
	m.findHomes()
	m.passed = m.passedVariables()
	for _, path := range m.places(credentialPaths) {
		resolved, _ := resolve(path)
		m.credentials[resolved] = none
	}
	for _, path := range systemPaths {
		m.share(path)
	}
	m.findToolchains()
	m.findRegistries()
	return m
}

func (m *machine) findHomes() {
	homes := []string{m.environ["HOME"]}
	if account, err := user.Current(); err == nil {
		homes = append(homes, account.HomeDir)
	}
	for _, dir := range filepath.SplitList(m.environ["PATH"]) {
		for _, place := range toolchainPaths {
			if folder, ok := strings.CutPrefix(place, "~"); ok {
				if home, _, ok := strings.Cut(dir+"/", folder+"/"); ok && strings.HasPrefix(folder, "/.") {
					homes = append(homes, home)
				}
			}
		}
	}
	for _, home := range homes {
		if resolved, _ := resolve(home); filepath.IsAbs(home) && !slices.Contains(m.homes, resolved) {
			m.homes = append(m.homes, resolved)
		}
	}
	if len(m.homes) > 0 {
		m.home = m.homes[0]
	}
}

// places returns the absolute paths that patterns stand for. A pattern may
// start with "~" for each of the homes, or with a variable.
func (m *machine) places(patterns []string) (paths []string) {
	for _, pattern := range patterns {
		first, rest, _ := strings.Cut(pattern, "/")
		roots := []string{"/"}
		if first == "~" {
			roots = m.homes
		} else if name, ok := strings.CutPrefix(first, "$"); ok {
			roots = filepath.SplitList(m.environ[name])
		}
		for _, root := range roots {
			if filepath.IsAbs(root) {
				paths = append(paths, filepath.Join(root, rest))
			}
		}
	}
	return paths
}

// share makes a path readable, unless it is missing or holds a whole home or temp folder.
func (m *machine) share(path string) bool {
	resolved, links := resolve(path)
	wide := slices.ContainsFunc(append([]string{m.temp, "/tmp"}, m.homes...), func(dir string) bool { return within(dir, resolved) })
	if !exists(resolved) || wide && !slices.Contains(systemPaths, path) {
		return false
	}
	if !covers(m.readable, resolved) || slices.ContainsFunc(m.homes, func(home string) bool { return within(resolved, home) }) {
		m.readable[resolved] = read
	}
	maps.Copy(m.links, links)
	return true
}

// expand makes a policy's paths absolute, and drops empty ones.
func (m *machine) expand(paths ...string) (absolute []string) {
	for _, path := range paths {
		if within(path, "~") && m.home != "" {
			path = m.home + path[1:]
		}
		if abs, err := filepath.Abs(path); err == nil && path != "" {
			absolute = append(absolute, abs)
		}
	}
	return absolute
}
