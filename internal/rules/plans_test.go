package rules

import (
	"testing"

	"example.com/swarm/gitops"
)

func TestRaisingAPlanIsAdding(t *testing.T) {
	for _, c := range []struct {
		before, after string
		adds          bool
	}{
		{"t.plan(5);\nt.ok(a);\n", "t.plan(6);\nt.ok(b);\nt.ok(a);\n", true},
		{"t.plan(9);\n", "t.plan(1);\nt.plan(10);\n", true},
		{"expect.assertions(1)\n", "expect.assertions(2)\n", true},
		{"use Test::More tests => 2;\n", "use Test::More tests => 3;\n", true},
		{"test('a', {plan: 1}, f)\n", "test('a', {plan: 2}, f)\n", true},
		{"echo 1..2\n", "echo 1..3\n", true},
		{"t.plan(5);\n", "t.plan(4);\n", false},
		{"t.plan(5); t.ok(a);\n", "t.plan(6);\n", false},
		{"t.plan(5);\n", "// t.plan(6);\n", false},
		{"t.equal(a, 5);\n", "t.equal(a, 6);\n", false},
		{"t.equal(plan(5), 1);\n", "t.equal(plan(6), 1);\n", false},
		{"t.deepEqual(a, {plan: 1});\n", "t.deepEqual(a, {plan: 2});\n", false},
		{"t.equal(a, '1..2');\n", "t.equal(a, '1..3');\n", false},
	} {
		d := withOldPlans(gitops.FileDiff{Path: "a.js", Old: c.before, New: c.after})
		if adds := len(lost(d, nil)) == 0; adds != c.adds {
			t.Errorf("%q to %q: adds is %v", c.before, c.after, adds)
		}
	}
}
