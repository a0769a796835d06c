// Package sandbox runs shell commands under the kernel's confinement.
//
// Start with [Probe], which finds out once what this machine can enforce.
// [Host.Open] then makes a [Box] for each piece of work. view.go turns a
// [Policy] into rules for paths, env.go into an environment, and package
// supervisor applies both.
package sandbox

import (
	"fmt"
	"io"
	"strings"
	"time"
)

// Policy says what the commands of one Box may reach, beyond reading the system and its toolchains.
type Policy struct {
	Dir   string // the worktree: read and write
	Cache string // build caches: read and write; if empty, they last as long as the Box
	Store string // pnpm's store, which cannot move once it is used; if empty, it is in Cache
	Home  string // the private home folder; if empty, it lasts as long as the Box

	// Where [Host.CanShow] holds, commands see Dir at each of DirAs instead, and
	// start in the first. They see Home at HomeAs.
	DirAs  []string
	HomeAs string

	// Read and Write name more paths. "~" is expanded, and missing ones are
	// skipped. Credentials and Hide paths below them stay hidden.
	Read, Write []string
	// Hide names paths that are not readable even below a system or toolchain
	// folder. Dir, Cache, Read and Write apply at or below them.
	Hide []string

	Bin     []string // folders of Dir that come first on PATH
	Env     []string // more variable names to pass on
	Set     []string // NAME=value, set for every command
	Network bool
	// Proxied is set if the caller gives commands with no Network a proxy, so that tools should try to download.
	Proxied bool
	// Ports are ports of the machine's loopback that commands may reach if they share that loopback.
	Ports []uint16
	// Retest keeps test runners from answering with a result that they remember.
	Retest bool
	// Tests is set for a project's tests, which get as few variables of swarm's own as can be.
	Tests bool
	// Memory is how many bytes all processes of the Box may use together. Zero means no limit.
	Memory int
}

// Command is a script for sh -c, or for bash if only bash would understand it.
type Command struct {
	Script  string
	Dir     string // relative to Policy.Dir
	Stdin   string
	Env     []string      // NAME=value
	Timeout time.Duration // 0 for none

	// Stdout, if set, gets all of standard output from [Box.Run], and Result.Output
	// only standard error.
	Stdout io.Writer
	// Filter, if set, returns a writer that gets all output from [Box.Run] as it comes,
	// and that writes to kept what Result.Output is made of. Run closes it.
	Filter func(kept io.Writer) io.WriteCloser
	// Watch, if set, also gets the redacted output from [Box.Run] as it comes.
	Watch io.Writer
	// Progress, if set, is told the last line of output now and then, while
	// [Box.Run] takes long. It is not told the same line twice in a row.
	Progress func(lastLine string)
}

// Result is how a command ended.
type Result struct {
	Output   string // standard output and error together, redacted; long output loses its middle
	Code     int    // 128+N after signal N; 126 if the command could not start
	TimedOut bool
	CPU      time.Duration // that it used, with the processes that it waited for
	Hint     string        // the key that would allow it, if it failed on what looks like a denial
	// OverMemory is set if the Box went over Policy.Memory while the command ran.
	OverMemory bool
}

// OK reports whether the command succeeded.
func (r Result) OK() bool { return r.Code == 0 && !r.TimedOut }

// String returns the output and, after a failure, its cause and the hint.
func (r Result) String() string {
	if r.OK() {
		return r.Output
	}
	text := r.Output
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	if r.TimedOut {
		text += "timed out: killed at the time limit"
	} else {
		text += fmt.Sprintf("exit status %d", r.Code)
	}
	if r.Hint != "" {
		text += "\nhint: " + r.Hint
	}
	return text
}
