package rules

import (
	"encoding/json"
	"path"
	"slices"
	"strings"

	"example.com/swarm/gitops"
)

// testSettings are the keys of a package.json that say how it is tested.
var testSettings = []string{"scripts", "jest", "jest-junit", "vitest", "mocha", "ava", "tap", "jasmine", "c8", "nyc", "wireit"}

func isManifest(name string) bool { return path.Base(name) == "package.json" }

// checkPart returns the diff of a package.json with all but its scripts and test
// settings blanked, line for line.
func checkPart(d gitops.FileDiff) gitops.FileDiff {
	d.Old, d.New = settingsOf(d.Old), settingsOf(d.New)
	return d
}

func settingsOf(manifest string) string {
	manifest = strings.TrimPrefix(manifest, "\ufeff")
	var kept strings.Builder
	members := json.NewDecoder(strings.NewReader(manifest))
	_, _ = members.Token() // what does not parse has no settings
	for from := int64(0); members.More(); from = members.InputOffset() {
		key, _ := members.Token()
		var value json.RawMessage
		if members.Decode(&value) != nil {
			break
		}
		member := manifest[from:members.InputOffset()]
		blanked := len(member)
		if name, _ := key.(string); slices.Contains(testSettings, name) {
			blanked = strings.Index(member, `"`)
		}
		kept.WriteString(strings.Repeat("\n", strings.Count(member[:blanked], "\n")) + member[blanked:])
	}
	return kept.String()
}
