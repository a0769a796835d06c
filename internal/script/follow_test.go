package script

import (
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"
)

func repoOf(files map[string]string) Repo {
	return Repo{
		List: func() []string { return slices.Sorted(maps.Keys(files)) },
		Read: func(name string) (string, error) {
			if text, ok := files[name]; ok {
				return text, nil
			}
			return "", fs.ErrNotExist
		},
	}
}

// scriptsOf lists the scripts that a command runs. An indirect one has a "~" before it.
func scriptsOf(command string, files map[string]string) string {
	var scripts []string
	for _, step := range Follow(command, repoOf(files), func(Step) bool { return true }) {
		if step.Script != "" && step.Indirect {
			scripts = append(scripts, "~"+step.Script)
		} else if step.Script != "" {
			scripts = append(scripts, step.Script)
		}
	}
	slices.Sort(scripts)
	return strings.Join(slices.Compact(scripts), " ")
}

func TestAScriptIsFoundHoweverTheCommandIsWritten(t *testing.T) {
	files := map[string]string{"ci/all.sh": "", "other/all.sh": ""}
	for command := range strings.Lines(`CI=1 ci/all.sh
		timeout -k 5 -s KILL 10m ci/all.sh
		env -u HOME A=b nice -n 5 stdbuf -o L ci/all.sh
		env -C ci ./all.sh
		/usr/bin/env bash ci/all.sh
		bash -o errexit -O extglob +x --norc -- ci/all.sh
		bash -euo pipefail -c 'cd ci; exec ./all.sh'
		sh -c 'sh "$1"' name ci/all.sh
		if ci/all.sh; then echo ok; else exit 1; fi
		! { time ci/all.sh; } 2>&1 | tee log
		(cd other); (cd ci && ./all.sh)
		pushd other; popd; ci/all.sh
		for d in ci; do (cd "$d" && sh all.sh); done
		for f in ci/*.sh; do "$f" || exit; done
		case $A in a) ci/all.sh;; esac
		S=ci/all.sh; sh "$S"
		export D=ci; $D/all.sh
		if a; then S=ci/all.sh; else S=true; fi; $S
		steps=(true ci/all.sh); for s in "${steps[@]}"; do $s; done
		"${CHECK:-ci/all.sh}"
		"$SHELL" ci/all.sh
		$ROOT/ci/all.sh
		cd "$(git rev-parse --show-toplevel)" && ci/all.sh
		retry() { "$@" || "$@"; }; retry ci/all.sh
		source ci/all.sh
		eval "sh ci/all.sh"
		sh < ci/all.sh
		cat ci/all.sh | bash -s
		out=$(ci/all.sh)
		[[ $(ci/all.sh) ]]
		diff <(ci/all.sh) want
		PATH=$PWD/ci:$PATH all.sh
		echo ci/all.sh | xargs -n 1 sh
		ls ci/*.sh | xargs -I % sh -c 'sh %'
		find ci -name '*.sh' -exec sh {} \;
		find ci -name '*.sh' | sort | while read -r f; do sh "$f"; done
		uv run --with pytest --directory ci ./all.sh
		poetry run coverage run --source src ci/all.sh
		npx cross-env A=b ci/all.sh
		some-wrapper --flag sh ci/all.sh
		'ci'/"all".s\h`) {
		if got := scriptsOf(command, files); got != "ci/all.sh" {
			t.Errorf("%s runs %q", strings.TrimSpace(command), got)
		}
	}
}

func TestAFileThatIsOnlyReadIsNoScript(t *testing.T) {
	files := map[string]string{"a.sh": "", "a.py": "", "test": ""}
	for command := range strings.Lines(`timeout 60 shellcheck ./a.sh
		bash -n a.sh
		uv run ruff check a.py
		python3 -m py_compile a.py
		python3 -c 'print(1)' a.py
		echo sh a.sh
		grep -q x a.sh && test -e a.py
		find . -name '*.sh' | xargs shellcheck
		awk '{print}' a.sh
		command -v ./a.sh
		true # sh a.sh`) {
		if got := scriptsOf(command, files); got != "" {
			t.Errorf("%s runs %q", strings.TrimSpace(command), got)
		}
	}
}

func TestFollowGoesThroughScriptsTargetsAndPackages(t *testing.T) {
	files := map[string]string{
		"ci/all.sh": "#!/usr/bin/env bash\nhere=$(cd \"$(dirname \"${BASH_SOURCE[0]}\")\" && pwd)\n" +
			". \"$here/lib.sh\"\nstep unit\nci/all.sh\n",
		"ci/lib.sh":  "step() { python3 -W error \"ci/$1.py\"; }\n",
		"ci/with.sh": "cd \"${0%/*}/..\"; exec \"$@\"\n",
		"Makefile": "include mk/*.mk\nRUN := sh\n.PHONY: serve\nserve:\n\t$(RUN) serve.sh\n" +
			"test: build check-a\n\t@for f in a; do \\\n $(RUN) $$f.sh; done\nbuild:; ./gen.sh\n" +
			"deep:\n\t$(MAKE) -C web test\n",
		"mk/more.mk":       "check-%:\n\t-python3 ci/$*.py\n",
		"justfile":         "runner := \"sh\"\ntest arg='':\n    {{ runner }} a.sh\n",
		"web/Makefile":     "test:\n\tnpm test\n",
		"web/package.json": `{"scripts": {"pretest": "node pre.js", "test": "run-s 'test:*' build", "test:a": "node -r ./hook.js a.js", "build": "node b.js"}}`,
	}
	for name := range strings.FieldsSeq("ci/unit.py ci/a.py serve.sh a.sh gen.sh pytest.py web/pre.js web/hook.js web/a.js web/b.js") {
		files[name] = ""
	}
	const web = "web/a.js web/hook.js web/pre.js ~web/b.js"
	for command, want := range map[string]string{
		"ci/all.sh":                "ci/all.sh ~ci/all.sh ~ci/lib.sh ~ci/unit.py",
		"ci/with.sh ./a.sh":        "ci/with.sh ~a.sh",
		"make":                     "Makefile mk/more.mk serve.sh",
		"make -j 2 test":           "Makefile a.sh ci/a.py mk/more.mk ~gen.sh",
		"make deep":                "Makefile mk/more.mk web/Makefile " + web,
		"just test":                "a.sh justfile",
		"npm --prefix web t":       web,
		"pnpm -r test":             web,
		"cd web && yarn build":     "web/b.js",
		"python3 -m pytest":        "~pytest.py",
		"sh <<EOF\nsh a.sh\nEOF\n": "a.sh",
		"sh a.sh\nfi (":            "a.sh",
	} {
		if got := scriptsOf(command, files); got != want {
			t.Errorf("%s:\n got %s\nwant %s", command, got, want)
		}
	}
}

func FuzzFollowEnds(f *testing.F) {
	for _, seed := range []string{
		"f() { f; f; }; f", `x='eval "$x$x"'; eval "$x"`, "sh a.sh; sh a.sh", "make a", "a: a%\n%: %x %y\n\tmake $@z",
		"for a in {1..99}; do for b in {1..99}; do for c in {1..99}; do x=$x$x$c; done; done; done",
		"echo ${a:?} ${!b} ${c[-5]} $((1/0)) ${d:9:-9}", "xargs", "find -exec", "npm -w", "python -m",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, code string) {
		repo := repoOf(map[string]string{"a.sh": code, "Makefile": code})
		if steps := Follow("sh a.sh; make a", repo, func(Step) bool { return true }); len(steps) < 2 {
			t.Errorf("the command's own calls are missing from %v", steps)
		}
	})
}
