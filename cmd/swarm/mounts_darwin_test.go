package main

import "testing"

// macOS has no tmpfs that a test can call its own, so no disk is filled there.
const smallSize = 0

var smallMounts = false

func ownMounts(*testing.T) bool { return true }

func mountSmall(*testing.T, string) {}
