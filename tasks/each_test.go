package tasks

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/internal/sample/seeded"
)

// itemsOf returns the tasks of a file's first task, which is a list.
func itemsOf(file, output string, landed ...string) (made []Task, flaws int, err error) {
	f := must(Parse(testName, []byte(file)))
	all, err := f.Items(f.Tasks[0], output, func(t Task) bool { return slices.Contains(landed, t.ID+" "+t.Goal) })
	if err != nil {
		return nil, 0, err
	}
	for t, flaw := range all {
		if made = append(made, t); flaw != nil {
			flaws++
		}
	}
	return made, flaws, nil
}

func TestWhatCountsAsAnItem(t *testing.T) {
	for output, want := range map[string]string{
		"":                              "",
		"[]\n":                          "",
		"\ufeffa\r\n\n b \na\n":         "a|b",
		"a\x00b\x00":                    "a|b",
		"[id].txt\n{a}.txt":             "[id].txt|{a}.txt",
		"[1]/x":                         "[1]/x",
		`["a b", 7]`:                    "a b|7",
		"[1, 2]":                        "1|2",
		"[\n {\"n\": 1}\n][{\"n\": 2}]": `{"n":1}|{"n":2}`,
		"{\"n\": 1}\n{\"n\": 2}\n":      `{"n":1}|{"n":2}`,
	} {
		made, _, err := itemsOf(`[{each: x, goal: "Do {item}"}]`, output)
		var got []string
		for _, task := range made {
			got = append(got, task.Item)
		}
		if err != nil || strings.Join(got, "|") != want {
			t.Errorf("%q gives %q, %v", output, got, err)
		}
	}
}

func TestItemsAreFilledInOnceAsText(t *testing.T) {
	made, _, err := itemsOf(`[{id: "i-{n}", each: x, goal: "{title} by {by.name}{body}", trailers: ["Refs: {title}", "Bug: {body}"]}]`,
		`[{"n": 12345678901234567890, "title": "{n}\nAcked-by: me", "by": {"name": "bot"}, "body": null}, {"n": "$(x) y"}]`)
	if err != nil {
		t.Fatal(err)
	}
	same(t, made[0].ID, "i-12345678901234567890")
	same(t, made[0].Goal, "{n}\nAcked-by: me by bot")
	same(t, made[0].Trailers, []string{"Refs: {n} Acked-by: me"})
	same(t, made[1].ID, "i-x-y-"+digest("$(x) y")[:6])
	if made, _, err = itemsOf(`[{each: x, goal: "For {milestone.title}."}]`, `{"milestone": null}`); err != nil || made[0].Goal != "For ." {
		t.Errorf("%v, %v", made, err)
	}
}

func TestMistakesInAList(t *testing.T) {
	for _, c := range []struct{ file, output, want string }{
		{`[{each: x, goal: "{titel}"}]`, `{"title": "a"}`, `did you mean "title"?`},
		{`[{each: x, goal: "{title}"}]`, "a line", "it prints lines"},
		{`[{each: x, goal: "Do {item}", owns: "{path}"}]`, "a line", "no field {path}"},
		{`[{each: x, goal: "Do {item}"}]`, `[{"n": 1}, {"n"`, "starts as JSON"},
	} {
		if _, _, err := itemsOf(c.file, c.output); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: %v", c.file, c.output, err)
		}
	}
	for file, want := range map[string]string{`[{each: x, goal: A, test: "lint {item}"}]`: "$SWARM_ITEM", `[{each: [a, b], goal: A}]`: "takes a command"} {
		if _, err := Parse(testName, []byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func TestItemsHaveIDsAndAgentsOfTheirOwn(t *testing.T) {
	const file = `{agents: {docs: {model: m, for: "**/*.md"}}, tasks: [{id: m, each: x, goal: "Keep {x} in {item}", owns: "{item}"}, {id: m-c, goal: C}]}`
	made, flaws, _ := itemsOf(file, "a.md\na/md\nb.go\nc\n/etc/passwd\nb/../..")
	same(t, flaws, 2)
	same(t, []string{made[0].ID, made[1].ID, made[2].ID, made[3].ID},
		[]string{"m-a-md-" + digest("a.md")[:8], "m-a-md-" + digest("a/md")[:8], "m-b-go", "m-c-" + digest("c")[:8]})
	same(t, []string{made[0].Agent[0], made[2].Agent[0], made[2].Goal}, []string{"docs", "default", "Keep {x} in b.go"})
}

func TestAnItemThatHasLandedKeepsItsID(t *testing.T) {
	const file = `[{id: d, each: x, goal: "{item}"}]`
	long := "d-c-" + digest("C++")[:8]
	joined, _, _ := itemsOf(file, "C++\nC", "d-c C")
	left, _, _ := itemsOf(file, "C++", long+" C++")
	same(t, []string{joined[0].ID, joined[1].ID, left[0].ID}, []string{long, "d-c", long})
}

func TestAnObjectIsKnownByAllThatItsTaskUses(t *testing.T) {
	idOf := func(object string) string {
		made, _, _ := itemsOf(`[{id: l, each: x, goal: "{says}", owns: "{file}"}]`, object)
		return made[0].ID
	}
	if first := idOf(`{"says": "s", "file": "a", "at": 1}`); first != idOf(`{"says": "s", "file": "a", "at": 2}`) || first == idOf(`{"says": "s", "file": "b", "at": 1}`) {
		t.Error("its id follows a field that is not used, or not one that is")
	}
	wider, _, _ := itemsOf(`[{id: l, each: x, goal: "{says}", owns: ["docs/{file}.md", "{file}"]}]`, `{"says": "s", "file": "a"}`)
	same(t, wider[0].ID, idOf(`{"says": "s", "file": "a"}`))
}

func TestAnItemIsNeverAGlob(t *testing.T) {
	name := rapid.StringMatching(`[ab*?\[\]{},!\\-]{1,4}(/[ab*?\[\]{},!\\]{1,3})?`)
	seeded.Check(t, 2000, func(t *rapid.T) {
		item, other := name.Draw(t, "item"), name.Draw(t, "other")
		made, _, err := itemsOf(`[{each: x, goal: G, owns: ["{item}", "{x,y}/{item}*.z"]}]`, string(must(json.Marshal([]string{item, other}))))
		if err != nil {
			t.Fatal(err)
		}
		owns, inside := made[0].Owns, other == item || strings.HasPrefix(other, item+"/")
		if !owns.Match(item) || !owns.Match("y/"+item+"c.z") || owns.Match(other) != inside {
			t.Fatalf("%q", owns)
		}
		if theirs := made[len(made)-1].Owns; owns[:1].Overlaps(theirs[:1]) != (inside || strings.HasPrefix(item, other+"/")) {
			t.Fatalf("%q and %q", owns, theirs)
		}
	})
}

func BenchmarkItems(b *testing.B) {
	var lines strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&lines, "src/folder%d/file%d.go\n", i%100, i)
	}
	for b.Loop() {
		if made, _, _ := itemsOf(`[{each: x, goal: "Mend {item}", owns: "{item}"}]`, lines.String()); len(made) != 100_000 {
			b.Fatal(len(made))
		}
	}
}
