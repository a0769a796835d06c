package proof

import (
	"cmp"
	"encoding/json"
	"path"
	"regexp"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/script"
)

var (
	usesMake = regexp.MustCompile(`\bg?make\b|\$[({]MAKE`)
	makefile = regexp.MustCompile(`(^|/)(GNUmakefile|[Mm]akefile|[^/]+\.mk)$`)
	usesNode = regexp.MustCompile(`\b(npm|npx|pnpm|yarn|bun|node|jest|vitest|mocha|ava|tap|turbo|nx|lerna)\b`)

	// testSettings are the keys of a package.json that say how it is tested.
	testSettings = []string{"scripts", "jest", "mocha", "vitest", "ava", "tap", "c8", "nyc"}
)

// withOldTests returns the change with the tests, and what defines the check, put
// back wherever the task does not own them. It is the change's own commit if there
// is nothing to put back.
func (p *Prover) withOldTests(c Claim, paths []string) (gitops.Hash, error) {
	store, s, base, commit := p.Spaces.Store, c.Scope, c.Change.Base, c.Change.Commit
	var restore, created []string
	ownChanged := false
	for _, name := range paths {
		isTest, owned := s.Tests.Match(name), s.Owns.Match(name)
		isManifest := path.Base(name) == "package.json" && !isTest && usesNode.MatchString(s.Check)
		isMakefile := makefile.MatchString(name) && usesMake.MatchString(s.Check)
		if !isTest && (owned || !isManifest && !isMakefile && !script.Runs(s.Check, name)) {
			continue
		}
		d, err := store.Diff(base, c.Change.Commit, name)
		if err != nil {
			return "", err
		}
		switch {
		case d.Created && isTest:
			created = append(created, name)
		case d.Created:
			// Make reads a GNUmakefile or a makefile instead of the Makefile beside it.
			if _, err := store.ReadFile(base, path.Join(path.Dir(name), "Makefile")); err == nil && isMakefile && path.Ext(name) == "" {
				restore = append(restore, name)
			}
		case owned:
			ownChanged = true
		case isManifest && !d.Deleted && !d.Opaque:
			if text := withOldSettings(d.Old, d.New); text != d.New {
				if commit, err = store.Rewrite(commit, name, text); err != nil {
					return "", err
				}
			}
		default:
			restore = append(restore, name)
		}
	}
	// New tests may lean on what is put back, so they go too; but a test that
	// the task owns stays as it is now, and may lean on them.
	if (len(restore) > 0 || commit != c.Change.Commit) && !ownChanged {
		restore = append(restore, created...)
	}
	return store.Graft(commit, base, restore)
}

// withOldSettings puts the test settings of an older package.json into a newer one,
// and leaves every other byte, such as those of a new dependency.
func withOldSettings(older, newer string) string {
	for _, key := range testSettings {
		oldFrom, oldTo, _ := member(older, key)
		from, to, readable := member(newer, key)
		switch value := older[oldFrom:oldTo]; {
		case !readable:
			return older
		case to > 0:
			newer = newer[:from] + cmp.Or(value, "{}") + newer[to:]
		case value != "":
			newer = strings.Replace(newer, "{", `{"`+key+`": `+value+",", 1)
		}
	}
	return newer
}

// member finds the value of a key of a JSON object: the last, as npm does.
func member(object, key string) (from, to int, readable bool) {
	start := len(object) - len(strings.TrimPrefix(object, "\ufeff"))
	decoder := json.NewDecoder(strings.NewReader(object[start:]))
	if open, err := decoder.Token(); err != nil || open != json.Delim('{') {
		return 0, 0, false
	}
	for decoder.More() {
		var value json.RawMessage
		name, err := decoder.Token()
		if err != nil || decoder.Decode(&value) != nil {
			return 0, 0, false
		}
		if end := start + int(decoder.InputOffset()); name == key {
			from, to = end-len(value), end
		}
	}
	return from, to, true
}
