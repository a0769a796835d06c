package supervisor

import (
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// listProcesses returns the processes of this session. macOS has no subreaper, so an
// orphan is listed as a child of the supervisor, as it would be on Linux.
func listProcesses() []process {
	const launchd = 1
	self := os.Getpid()
	var all []process
	entries, _ := unix.SysctlKinfoProcSlice("kern.proc.all")
	for i := range entries {
		pid := int(entries[i].Proc.P_pid)
		session, err := unix.Getsid(pid)
		if err != nil || session != self || pid == self || pid <= 0 {
			continue
		}
		parent := int(entries[i].Eproc.Ppid)
		if parent == launchd {
			parent = self
		}
		all = append(all, process{pid: pid, parent: parent, resident: residentSize(pid)})
	}
	return all
}

// residentSize does what proc_pidinfo does for PROC_PIDTASKINFO. It is zero if the process has ended.
func residentSize(pid int) int64 {
	const callPidInfo, taskInfo = 2, 4
	var info struct {
		_        uint64
		resident int64
		_        [80]byte
	}
	_, _, _ = syscall.Syscall6(syscall.SYS_PROC_INFO, callPidInfo, uintptr(pid), taskInfo, 0,
		uintptr(unsafe.Pointer(&info)), unsafe.Sizeof(info))
	return info.resident
}

// ownMemory is all that is resident, so shared pages count for each process that has them.
func ownMemory(p process) int64 { return p.resident }
