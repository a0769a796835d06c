package gitops

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
)

// Bundle packs one change as a git bundle that needs only the change's parent.
func (s *Store) Bundle(ctx context.Context, change Hash) ([]byte, error) {
	c, err := s.Read(change)
	if err != nil {
		return nil, err
	}
	ref := "refs/swarm/outgoing/" + rand.Text() // a bundle is made of refs
	if _, err := s.git.run(ctx, "update-ref", ref, string(change)); err != nil {
		return nil, err
	}
	args := []string{"bundle", "create", "--quiet", "-", ref}
	if c.Parent != "" {
		args = append(args, "^"+string(c.Parent))
	}
	out, err := s.git.feed(ctx, "", args...)
	_, errRef := s.git.run(context.WithoutCancel(ctx), "update-ref", "-d", ref)
	return []byte(out), errors.Join(err, errRef)
}

// Unbundle stores the change in a bundle from a sender that is not trusted. It
// checks every object, and that the change is one commit on top of parent.
func (s *Store) Unbundle(ctx context.Context, bundle []byte, parent Hash) (Hash, error) {
	header, pack, _ := strings.Cut(string(bundle), "\n\n")
	head, _, _ := strings.Cut(header[strings.LastIndex(header, "\n")+1:], " ")
	if _, err := s.git.feed(ctx, pack, "unpack-objects", "-q", "--strict"); err != nil {
		return "", fmt.Errorf("the bundle is damaged: %w", err)
	}
	change := Hash(Hash(head).id().String())
	c, err := s.Read(change)
	if err != nil {
		return "", fmt.Errorf("the bundle is damaged: %w", err)
	}
	if c.Parent != parent {
		return "", fmt.Errorf("the bundle does not hold one commit on top of %s", parent)
	}
	return change, nil
}
