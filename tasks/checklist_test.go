package tasks

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func itemsIn(t *testing.T, markdown string) []Task {
	t.Helper()
	f, err := Parse("TODO.md", []byte(markdown))
	if err != nil {
		t.Fatal(err)
	}
	return f.Tasks
}

func TestTheOrderOfAChecklist(t *testing.T) {
	for markdown, want := range map[string]string{
		"- [ ] One\n* [ ] Two\n+ [X] Three\n- [ ] One":                                                 "one[] two[] one-2[]",
		"1. [ ] One\n2. [x] Two\n3. [ ] Three":                                                         "one[] three[one]",
		"- [ ] 1.1 A\n- [ ] Aside\n- [ ] **1.2** B\n- [ ] 1.2 C\n- [ ] S3 upload":                      "1.1[] aside[] 1.2[1.1] 1.2-2[1.2] s3-upload[]",
		"- [ ] T1 A\n- [ ] T2 [P] B\n- [ ] T3 [US1] [P] C\n- [ ] T4 D":                                 "T1[] T2[T1] T3[T1] T4[T2 T3]",
		"- [ ] T1 [P] A\n- [x] T2 B\n- [ ] T3 [P] C\n# Next\n- [ ] T4 [P] D":                           "T1[] T3[T1] T4[T3]",
		"- [ ] 1. A\n- [ ] 2. B\n  - [ ] 2.1 C\n  - [ ] D\n- [x] 3. E\n  - [ ] 3.1 F\n- [ ] 4. G":      "1[] 2[d] 2.1[1] d[2.1] 3.1[2] 4[3.1]",
		"- [ ] Whole\n  - [ ] Left\n  - [ ] Right":                                                     "whole[left right] left[] right[]",
		"```\n- [ ] No\n```\n<!--\n- [ ] No\n-->\n- [x](link)\n- [ ](link)\n- Not [ ] it\n> - [ ] Yes": "yes[]",
		"---\n- [ ] Between rules\n\n---\n":                                                            "between-rules[]",
		"- [ ] One\n  - [ ] T1 A\n- [ ] Two\n  - [ ] T2 B":                                             "one[T1] T1[] two[T2] T2[one]",
		"- [x] All done": "",
	} {
		var got []string
		for _, task := range itemsIn(t, markdown) {
			got = append(got, fmt.Sprint(task.ID, task.Needs))
		}
		same(t, strings.Join(got, " "), want)
	}
}

const shop = "---\nswarm:\n  check: test [ ] # é\n---\n# Shop\n\n`[ ]` is open.\n\n## Cart\n- [X] Old\n- [ ] Total\n  in cents\n\n  ```\n  - a\n  ```\n  - [ ] Tax\n\nAfter.\n\n## Till\n- [ ] Tax\n"

func TestAnItemsGoalOutlastsOtherEdits(t *testing.T) {
	before := itemsIn(t, shop)
	same(t, strings.Split(before[0].Goal, "\nDo only")[0], "Total\nin cents\n\n```\n- a\n```\n- Tax\n\nThis is an item of the checklist TODO.md, under: Shop > Cart")
	after := itemsIn(t, strings.NewReplacer("  - [ ] Tax", "  - [x] Tax", "- [X] Old", "- [x] New\n- [X] Old").Replace(shop))
	same(t, []string{after[0].ID, after[0].Hash(), after[1].ID}, []string{before[0].ID, before[0].Hash(), before[2].ID})
}

func TestATickChangesOneByte(t *testing.T) {
	utf16 := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder()
	for name, save := range map[string]func(string) string{
		"plain":   strings.Clone,
		"windows": func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "\n", "\r\n") },
		"western": strings.NewReplacer("é", "\xe9").Replace,
		"utf-16":  func(s string) string { return must(utf16.String(s)) },
	} {
		last := itemsIn(t, save(shop))[2]
		moved := strings.Replace(shop, "## Cart", "- [ ] New\n\n## Cart", 1)
		got, changed := ReadChecklist(save(moved)).Tick(last.Box)
		if want := save(strings.TrimSuffix(moved, "[ ] Tax\n") + "[x] Tax\n"); !changed || got != want {
			t.Errorf("%s: %q", name, got)
		}
		// Of two with the same words, it does not guess.
		if _, changed := ReadChecklist(save(strings.Replace(shop, "Till", "Desk", 1))).Tick(last.Box); changed {
			t.Errorf("%s: another box was ticked", name)
		}
	}
}

func TestANewItemIsNotTakenForItsLike(t *testing.T) {
	const branch = "## Login\n- [x] Write tests\n"
	if _, found := ReadChecklist(branch).Ticked(itemsIn(t, branch+"## Export\n- [ ] Write tests\n")[0].Box); found {
		t.Error("it was")
	}
	for _, local := range []string{"## Export\n- [ ] Write tests\n", "## Login\n- [ ] Write tests\n  for tokens\n"} {
		if ticked, found := ReadChecklist(branch).Ticked(itemsIn(t, local)[0].Box); ticked || found {
			t.Errorf("%q is taken for the one that is ticked", local)
		}
	}
	const mine, theirs = "- [ ] Test\n  the parser\n", "- [ ] Test\n  the lexer\n"
	got, _ := ReadChecklist(theirs + mine).Tick(itemsIn(t, mine)[0].Box)
	same(t, got, theirs+"- [x] Test\n  the parser\n")
}

func TestMistakesInAChecklist(t *testing.T) {
	for markdown, want := range map[string]string{
		"- [ ] A\n-\u00a0[ ] B\n":                        "TODO.md:2: this box has a no-break",
		"- [ ] A\n\n1. [\u00a0] B\n":                     "TODO.md:3: this box has a no-break",
		"# A spec\n\nThe shop needs a cart.\n":           "swarm plan --from TODO.md",
		"---\nswarm:\n  chek: make\n---\n- [ ] A\n":      `TODO.md:3: a task file has no key "chek"`,
		"---\nswarm: {tasks: [A]}\n---\n- [ ] A\n":       "TODO.md:2: a checklist's tasks are its boxes",
		"---\nswarm:\n  check: [make\n---\n\n- [ ] A\n ": "TODO.md:3:",
	} {
		if _, err := Parse("TODO.md", []byte(markdown)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", markdown, err)
		}
	}
}
