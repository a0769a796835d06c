package workspace

import (
	"context"
	"os"

	"example.com/swarm/gitops"
)

// Here returns the top of the checkout around the current folder, or else that
// folder.
func Here(ctx context.Context) (dir string, inRepo bool) {
	dir, _ = os.Getwd()
	if top, err := gitops.Top(ctx, dir); err == nil {
		return top, true
	}
	return dir, false
}
