package supervisor

import (
	"os"

	"golang.org/x/sys/unix"
)

// On macOS the supervisor is started under Seatbelt, which leaves it nothing to apply.

func prepareProcess(Plan) error { return nil }
func restrictThread(Plan) error { return nil }
func releaseTemp(Plan)          {}
func traces(Plan) string        { return "" }

// killRest kills the other processes of this session, and reports whether there were any.
func killRest() (found bool) {
	const zombie = 5
	self := os.Getpid()
	processes, _ := unix.SysctlKinfoProcSlice("kern.proc.all")
	for i := range processes {
		p := &processes[i].Proc
		pid := int(p.P_pid)
		if session, err := unix.Getsid(pid); err == nil && session == self && pid != self && pid > 0 && p.P_stat != zombie {
			found = unix.Kill(pid, unix.SIGKILL) == nil || found
		}
	}
	return found
}
