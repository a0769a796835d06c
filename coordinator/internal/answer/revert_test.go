package answer

import "testing"

func TestUntick(t *testing.T) {
	const before = "- [x] Add tests\n- [ ] Add tests\n- [ ] Ship\n"
	const after = "- [x] Add tests\n- [x] Add tests\n- [ ] Ship\n"
	for now, want := range map[string]string{
		after: before,
		"# New\n- [x] Add tests\n- [x] Add tests\n- [x] Ship\n": "# New\n- [x] Add tests\n- [ ] Add tests\n- [x] Ship\n",
		"- [x] Add tests\n- [x] Add more tests\n":               "- [x] Add tests\n- [x] Add more tests\n",
	} {
		if got := untick(before, after, now); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
