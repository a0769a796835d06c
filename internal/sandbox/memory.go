package sandbox

import (
	"context"
	"fmt"
)

// explain returns the hint for a command that has failed, or "".
func (b *Box) explain(ctx context.Context, r Result) string {
	if r.OverMemory {
		return b.memoryHint()
	}
	return b.hint(ctx, r.Output)
}

func (b *Box) memoryHint() string {
	return fmt.Sprintf("The sandbox went over limits.memory (%s), so its largest command was killed. "+
		"Use less memory, or raise that limit.", formatSize(b.memory))
}

// formatSize writes a number of bytes as a task file would.
func formatSize(bytes int) string {
	units := []struct {
		name string
		size int
	}{{"GiB", 1 << 30}, {"GB", 1e9}, {"MiB", 1 << 20}, {"MB", 1e6}}
	for _, unit := range units {
		if bytes%unit.size == 0 {
			return fmt.Sprint(bytes/unit.size, unit.name)
		}
	}
	return fmt.Sprint(bytes, " bytes")
}
