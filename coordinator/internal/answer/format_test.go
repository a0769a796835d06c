package answer

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// The files in testdata/v1 were written by the release 03b8b59, with only the name of the
// repository's folder replaced. They stand for the files on users' disks, so never change them.

func readGolden(t *testing.T, name string) ([]byte, *storedChange) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "v1", name))
	if err != nil {
		t.Fatal(err)
	}
	stored, err := decode("task", data)
	if err != nil {
		t.Fatal(err)
	}
	return data, stored
}

func TestVersion1IsReadWholeAndWrittenAsItWas(t *testing.T) {
	for _, name := range []string{"loose.json", "page-about.json", "remove-it.json"} {
		want, stored := readGolden(t, name)
		stored.Scope = storeScope(stored.Scope.scope())
		stored.Refusal = storeRefusal(stored.Refusal.refusal())
		got, err := json.Marshal(stored)
		if err != nil || string(got) != string(want) {
			t.Errorf("%s is written back as\n%s\nand not as\n%s\n%v", name, got, want, err)
		}
	}
}

func TestVersion1MeansWhatItMeant(t *testing.T) {
	_, loose := readGolden(t, "loose.json")
	scope := loose.Scope.scope()
	if !slices.Equal(scope.Trust, []string{"loose", "base"}) || !scope.Peers[1].Owns.Match("feed.txt") || scope.Lines != 600 {
		t.Errorf("the scope is %+v", scope)
	}
	_, page := readGolden(t, "page-about.json")
	refusal := page.Refusal.refusal()
	if refusal.Reason != event.ReasonOwnership || refusal.Waivable() || page.File.Tasks[0].Item != "about" {
		t.Errorf("the refusal is %+v, of %+v", refusal, page.File.Tasks[0])
	}
}

func TestANewerVersionIsRefusedByName(t *testing.T) {
	_, err := decode("a", []byte(`{"version": 2, "scope": "of another shape"}`))
	if err == nil || !strings.Contains(err.Error(), "upgrade swarm") {
		t.Errorf("got %v", err)
	}
}

// A field that is added to the rules' types must be stored too, or be named here.
func TestEveryFieldIsStoredOrLeftOutOnPurpose(t *testing.T) {
	// An approval sets the first anew, and a task with a flaw never makes a change. The third
	// only steers the wording of advice, inside the worker.
	leftOut := []string{"Approved", "Flaw", "RewordsTests"}
	for live, stored := range map[reflect.Type]reflect.Type{
		reflect.TypeFor[rules.Scope]():   reflect.TypeFor[storedScope](),
		reflect.TypeFor[rules.Peer]():    reflect.TypeFor[storedPeer](),
		reflect.TypeFor[rules.Refusal](): reflect.TypeFor[storedRefusal](),
	} {
		for field := range live.Fields() {
			_, isStored := stored.FieldByName(field.Name)
			if field.IsExported() && !isStored && !slices.Contains(leftOut, field.Name) {
				t.Errorf("%s.%s is not stored", live, field.Name)
			}
		}
	}
}
