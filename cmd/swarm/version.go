package main

import (
	"cmp"
	"runtime/debug"
)

// release is set by .ci/release, through the linker.
var release string

// version is the release or else what Go recorded: the tag or the commit that
// the binary was built from.
func version() string {
	var recorded string
	if info, ok := debug.ReadBuildInfo(); ok {
		recorded = info.Main.Version
	}
	return cmp.Or(release, recorded, "(devel)")
}
