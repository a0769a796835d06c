package supervisor

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// prepareProcess does the part of a plan that holds for all threads.
func prepareProcess(plan Plan) error {
	// Commands run as the same user, and could otherwise trace this process or open its descriptors.
	if err := unix.Prctl(unix.PR_SET_DUMPABLE, 0, 0, 0, 0); err != nil {
		return fmt.Errorf("forbid tracing: %w", err)
	}
	if err := unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0); err != nil {
		return fmt.Errorf("adopt orphans: %w", err)
	}
	if plan.Loopback {
		if err := raiseLoopback(); err != nil {
			return fmt.Errorf("start the loopback: %w", err)
		}
	}
	if len(plan.Mounts) > 0 {
		return changeRoot(plan)
	}
	return nil
}

func raiseLoopback() error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	request, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP)
	return unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request)
}

// restrictThread confines the calling thread and all that it starts.
func restrictThread(plan Plan) error {
	if len(plan.Grants) == 0 {
		return nil
	}
	// This also keeps root from winning its capabilities back at the next exec.
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return fmt.Errorf("forbid new privileges: %w", err)
	}
	if plan.Landlock > 0 {
		if err := landlock(plan); err != nil {
			return fmt.Errorf("apply Landlock: %w", err)
		}
	}
	var none [2]unix.CapUserData
	if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]); err != nil {
		return fmt.Errorf("drop capabilities: %w", err)
	}
	if err := filterCalls(); err != nil {
		return fmt.Errorf("apply seccomp: %w", err)
	}
	return nil
}

// killRest kills this process's children, and reports whether there were any.
// It adopts their children in turn, so repeating it reaches every descendant.
func killRest() (found bool) {
	if err := unix.Waitid(unix.P_ALL, 0, new(unix.Siginfo), unix.WEXITED|unix.WNOHANG|unix.WNOWAIT, nil); errors.Is(err, unix.ECHILD) {
		return false
	}
	self := os.Getpid()
	if self == 1 { // of the sandbox's own pid namespace
		return unix.Kill(-1, unix.SIGKILL) == nil
	}
	for _, p := range listProcesses() {
		if p.parent != self {
			continue
		}
		if group, err := unix.Getpgid(p.pid); err == nil && group != self {
			_ = unix.Kill(-group, unix.SIGKILL) // outruns a chain of forks
		}
		found = unix.Kill(p.pid, unix.SIGKILL) == nil || found
	}
	return found
}
