package forge

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/message"
)

const (
	maxBody = 65000 // a little under GitHub's limit of 65,536 characters
	maxKeys = 5000  // leaves a body room for some text
)

// record is the last line of a pull request's body. It says which tasks the
// branch held at one tip, because a squash may drop every trailer.
type record struct {
	tip  string
	keys []string
}

// The v1 is the version of this line.
var recordLine = regexp.MustCompile(`(?m)^<!-- swarm-tasks v1 ([0-9a-f]+) ([0-9a-f ]*) -->\r?$`)

func keyOf(task message.Mark) string {
	return fmt.Sprintf("%.5x", sha256.Sum256([]byte(task.ID+"\x00"+task.Goal)))
}

func recordOf(o Offer) record {
	r := record{tip: o.Tip}
	for _, task := range o.Tasks {
		r.keys = append(r.keys, keyOf(task))
	}
	slices.Sort(r.keys)
	r.keys = r.keys[:min(len(r.keys), maxKeys)]
	return r
}

func readRecord(body string) (r record) {
	for _, match := range recordLine.FindAllStringSubmatch(body, -1) {
		r = record{match[1], strings.Fields(match[2])}
	}
	return r
}

// after returns a body: as much of text as fits, and then the record.
func (r record) after(text string) string {
	line := fmt.Sprintf("\n\n<!-- swarm-tasks v1 %s %s -->\n", r.tip, strings.Join(r.keys, " "))
	return strings.ToValidUTF8(text[:min(len(text), maxBody-len(line))], "") + line
}
