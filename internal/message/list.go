package message

import (
	"fmt"
	"strings"
)

// List names at most the first few of some paths, as in "a, b and 4 more".
func List(paths []string, most int) string {
	if len(paths) <= most {
		return strings.Join(paths, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(paths[:most], ", "), len(paths)-most)
}
