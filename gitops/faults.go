package gitops

import (
	"context"
	"errors"
	"regexp"
	"time"

	"example.com/swarm/internal/outage"
)

// stumbleTime is the patience for a failure that is not known to pass, such as a
// lock that is held.
const stumbleTime = 8 * time.Second

// serverFault is how git, GitHub and GitLab say that a server or the way to it has failed.
var serverFault = regexp.MustCompile(`(?i)internal server error|bad gateway|service (temporarily )?unavailable|gateway time-?out|too many requests` +
	`|(returned error:|HTTP) (5\d\d|429)\b|internal API (error|unreachable)|fatal error in commit_refs|\[remote failure\]` +
	`|connection (reset|timed out)|closed by remote host|early EOF|empty reply from server`)

// passing reports whether err is a server's fault, which decides nothing.
func passing(err error) bool {
	e, ok := errors.AsType[*gitError](err)
	return ok && serverFault.MatchString(e.words)
}

// cutOff reports whether err is that of a network which does not reach the server.
// At a first contact, that may as well be a wrong address.
func cutOff(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) ||
		says(err, "Connection refused", "Could not resolve", "is unreachable", "No route to host", "Failed to connect", "Couldn't connect")
}

// refused tells a decision, which will be the same next time, from an accident.
func refused(err error) bool {
	return says(err, "exists; cannot create") ||
		says(err, "[remote rejected]", "would be overwritten", "denied", "error: 403") && !passing(err) &&
			!says(err, "cannot lock ref", "failed to lock", "failed to update ref", "unpacker error")
}

// deniedAccess reports whether a push was turned away before the server had looked at its commits.
func deniedAccess(err error) bool {
	return says(err, "denied", "error: 403") && !says(err, "[remote rejected]")
}

// away reports whether a fetch from a remote that has answered before may work
// later. A lost network has too many faces to list, so this lists what is not one.
func away(err error) bool {
	_, ok := errors.AsType[*gitError](err)
	return ok && !errors.Is(err, context.Canceled) && !says(err, "No space left", "Disk quota exceeded", "Read-only file system")
}

// awayError is an error that is also [outage.ErrAway].
type awayError struct{ error }

func (e awayError) Unwrap() []error { return []error{e.error, outage.ErrAway} }

// firstContact asks a remote that has not answered yet. Only a server's fault is
// waited for, since all else may be a wrong address or a missing key.
func firstContact(ctx context.Context, ask func() error) error {
	ctx = outage.Within(ctx, outage.AtStart)
	for wait := new(outage.Wait); ; {
		if err := ask(); !passing(err) || !wait.Again(ctx, err) {
			return err
		}
	}
}
