package proof

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestAPassIsRecalledUnlessANewerReleaseWroteIt(t *testing.T) {
	bench := &Bench{dir: t.TempDir()}
	now := time.Now()
	folder := filepath.Join(bench.dir, dayOf(now))
	if err := os.MkdirAll(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	for version, want := range map[int]bool{1: true, passVersion: true, passVersion + 1: false} {
		record := fmt.Sprintf(`{"version":%d,"at":%q,"took":1000,"cpu":10,"created":["out"]}`, version, now.Format(time.RFC3339))
		if err := os.WriteFile(filepath.Join(folder, "tree"), []byte(record), 0o600); err != nil {
			t.Fatal(err)
		}
		recalled, found := bench.recall("tree", time.Minute)
		if found != want || (found && len(recalled.created) != 1) {
			t.Errorf("version %d: found is %v, with %+v", version, found, recalled)
		}
	}
}
