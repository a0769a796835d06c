package sandbox

import (
	"os"
	"strings"
	"testing"
)

func TestWritesStayInside(t *testing.T) {
	each(t, func(w *world) {
		kept := w.file("checkout/file", "theirs\n")
		w.file("shelf/book", "text\n")
		w.file("desk/note", "")
		w.policy.Read, w.policy.Write = []string{w.root + "/shelf", "~/missing"}, []string{w.root + "/desk"}
		box := w.open()
		w.works(box, `touch new "$TMPDIR/new" "$HOME/new" $ROOT/desk/new && mkdir -p "$GOCACHE" && cat $ROOT/shelf/book`, "text")
		w.works(box, `t=$(mktemp -d "$TMPDIR/XXXXXX") && echo 1 > $t/f && mv $t/f sub/f && ln sub/f g && echo >/dev/null && echo ok >/dev/stderr`, "ok")
		w.fails(box, "touch ../hit", "touch $ROOT/hit", "touch $ROOT/shelf/hit", "echo >> $ROOT/shelf/book",
			"rm $ROOT/checkout/file", "ln $ROOT/shelf/book hard", "ln -s $ROOT/checkout soft && echo > soft/file")
		if w.run(box, Command{Script: "touch $ROOT/home/hit"}).OK() != w.namespaces || exists(w.home+"/hit") {
			w.Error("a write to the real home is to be thrown away with namespaces, and denied without")
		}
		if text, _ := os.ReadFile(kept); string(text) != "theirs\n" {
			w.Errorf("the checkout now holds %q", text)
		}
	})
}

func TestReadsStayInside(t *testing.T) {
	each(t, func(w *world) {
		other := w.open()
		w.works(other, `echo secret > "$TMPDIR/file"`, "")
		box := w.open()
		for _, name := range []string{"checkout/.env", "home/.ssh/id", "home/notes", "home/.cache/swarm/worktrees/2/file"} {
			w.fails(box, "cat "+w.file(name, "secret"))
		}
		w.fails(box, "cat "+other.Temp()+"/file", "ls $ROOT/checkout")
	})
}

func TestAnAncestorDoesNotExposeWhatIsHidden(t *testing.T) {
	each(t, func(w *world) {
		w.file("home/notes/today", "plain")
		w.file("home/.config/tool/settings", "plain")
		w.file("home/.aws/credentials", "named")
		w.file("home/dotfiles/netrc", "secret")
		w.link("home/.netrc", "dotfiles/netrc")
		hidden := []string{"cat $ROOT/home/.netrc", "cat $ROOT/home/dotfiles/netrc"}
		for _, name := range []string{"home/.ssh/id", "home/.config/gh/hosts.yml", "home/.cargo/credentials.toml", "checkout/.env", "home/.cache/swarm/runs/log"} {
			hidden = append(hidden, "cat "+w.file(name, "secret"))
		}
		for _, wide := range []string{"~", w.root, "/"} {
			w.policy.Read = []string{wide, "~/.aws"}
			box := w.open()
			w.works(box, "cat ~/notes/today ~/.config/tool/settings ~/.aws/credentials && touch new", "plainplainnamed")
			w.fails(box, append(hidden, "touch ~/notes/new")...)
		}
		w.policy.Read, w.policy.Write = nil, []string{"~"}
		box := w.open()
		w.works(box, "touch ~/notes/new ~/.config/tool/new", "")
		w.fails(box, append(hidden, "touch ~/.ssh/new", "mv ~/.config ~/moved", "mv ~/.ssh ~/moved", "rm ~/dotfiles/netrc")...)
		if w.namespaces {
			w.works(box, "touch ~/new", "")
		}
	})
}

func TestAPlantedLinkIsNotFollowed(t *testing.T) {
	each(t, func(w *world) {
		secret := w.file("home/.ssh/id", "secret")
		w.link("desk/drawer", w.home+"/.ssh")
		w.policy.Write = []string{w.root + "/desk", w.root + "/desk/drawer"}
		w.fails(w.open(), "cat "+secret)
	})
}

func TestTheWorktreeMayLieBehindALink(t *testing.T) {
	each(t, func(w *world) {
		w.file("disk/worktree/file", "mine")
		w.link("desk/link", "../disk")
		w.policy.Dir, w.policy.Write = w.root+"/desk/link/worktree", []string{w.root + "/desk"}
		w.works(w.open(), "touch new && cat file", "mine")
	})
}

func TestToolchainsAreFoundFromPath(t *testing.T) {
	each(t, func(w *world) {
		w.file("other/.pyenv/shims/shimmed", "#!/bin/sh\nexec $ROOT/other/.pyenv/versions/1/real")
		w.file("other/.pyenv/versions/1/real", "#!/bin/sh\necho shim")
		w.file("apps/tool-1/bin/linked", "#!/bin/sh\ncat $ROOT/apps/tool/lib/data")
		w.file("apps/tool-1/lib/data", "link")
		w.link("apps/tool", "tool-1")
		w.link("home/.local/bin/linked", w.root+"/apps/tool/bin/linked")
		w.file("checkout/.venv/bin/active", "#!/bin/sh")
		w.file("home/.cache/swarm/worktrees/1/.venv/bin/shimmed2", "#!/bin/sh\necho venv")
		w.file("sdk/pkg/tool/compile", "whole")
		w.file("sdk/bin/go2", "")
		w.policy.Hide = append(w.policy.Hide, w.root+"/sdk/project")
		w.Setenv("SSL_CERT_FILE", w.file("certs/ca.pem", "certificate"))
		hidden := []string{"active", "cat $ROOT/checkout/.venv/bin/active"}
		for _, name := range []string{"other/notes", "home/notes", "home/.local/share/app/data", "apps/tool-1/private", "sdk/project/file", "sdk/credentials.toml", "certs/key.pem"} {
			hidden = append(hidden, "cat "+w.file(name, "secret"))
		}
		path := "@/other/.pyenv/shims:@/home/.local/bin:@/checkout/.venv/bin:@/sdk/bin:@/home:@:"
		w.Setenv("PATH", strings.ReplaceAll(path, "@", w.root)+os.Getenv("PATH"))
		box := w.open()
		w.works(box, `shimmed && shimmed2 && linked && cat $ROOT/sdk/pkg/tool/compile "$SSL_CERT_FILE"`, "shim\nvenv\nlinkwholecertificate")
		w.fails(box, hidden...)
	})
}

func TestANamedFolderIsFoundUnderHome(t *testing.T) {
	each(t, func(w *world) {
		w.file("home/.codex/auth", "login ")
		w.file("home/.config/tool/settings", "settings ")
		w.file("home/dotfiles/gitconfig", "[user]\nname = Someone\n")
		w.link("home/.gitconfig", "dotfiles/gitconfig")
		w.policy.Write, w.policy.Read = []string{"~/.codex"}, []string{"~/.config/tool", "~/.codex/auth", "~/.gitconfig"}
		w.works(w.open(), "cat ~/.codex/auth ~/.config/tool/settings && touch ~/.codex/new ~/.codex/auth ~/.config/own && git config user.name", "login settings Someone")
		if !exists(w.home+"/.codex/new") || exists(w.home+"/.config/own") {
			w.Error("only the named folder is to be the real one")
		}
	})
}

func TestHints(t *testing.T) {
	each(t, func(w *world) {
		w.file("data/file", "")
		w.file("shelf/book", "")
		w.file("home/.tool/settings", "")
		w.policy.Read = []string{w.root + "/shelf"}
		box := w.open()
		for script, want := range map[string]string{
			"cat $ROOT/data/file":                      "sandbox.read",
			"cat ~/.tool/settings":                     "sandbox.read",
			"touch $ROOT/data/new":                     "sandbox.write",
			"echo > $ROOT/shelf/book":                  "sandbox.write",
			"touch plain; /bin/sh -c ./plain":          "",
			"cat $PWD/missing $ROOT/shelf/missing":     "",
			"echo GET /api/users: not found; exit 1":   "",
			"cat $ROOT/data/file; echo went on anyway": "",
		} {
			if got := w.run(box, Command{Script: script}).Hint; !strings.Contains(got, want) || want == "" && got != "" {
				w.Errorf("%s: got hint %q, want %q", script, got, want)
			}
		}
		hint := box.hint(w.Context(), "curl: (6) Could not resolve host: example.com")
		if strings.Contains(hint, "sandbox.network") != w.limitsNetwork() {
			w.Errorf("got hint %q", hint)
		}
	})
}
