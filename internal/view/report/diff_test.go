package report

import (
	"fmt"
	"slices"
	"testing"
)

func TestADiffListsItsFilesAndLeavesOutBinaryContent(t *testing.T) {
	d := ReadDiff(`# A note
diff --git a/logo.png b/logo.png
new file mode 100644
GIT binary patch
literal 4
LcmZQzWMT#Y01f~L

literal 0
HcmV?d00001

diff --git "a/caf\303\251" "b/caf\303\251"
deleted file mode 100644
--- "a/caf\303\251"
+++ /dev/null
@@ -1,2 +0,0 @@
-GIT binary patch
--- two
diff --git a/a b/c b/a b/c
@@ -1 +1,2 @@
 diff --git a/x b/x
+new file mode 100644
`)
	want := []File{
		{Name: "logo.png", Created: true, Binary: true},
		{Name: "café", Deleted: true, Removed: 2},
		{Name: "a b/c", Added: 1},
	}
	if !slices.Equal(d.Files, want) || d.Summary() != "3 files, 1 deleted" {
		t.Errorf("got %+v, summed up as %q", d.Files, d.Summary())
	}
	lines := fmt.Sprint(d.Lines)
	holds(t, lines, "# A note", "is binary", "--- two")
	lacks(t, lines, "literal", "LcmZQ")
}
