package supervisor

import (
	"bytes"
	"errors"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// listProcesses returns the processes in /proc. With namespaces, those are only the sandbox's.
func listProcesses() []process {
	// These fields of /proc/PID/stat are counted from the one after the name.
	const parentField, residentField = 1, 21
	var all []process
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
		if len(fields) <= residentField {
			continue // It has just ended.
		}
		resident := number(fields[residentField]) * int64(os.Getpagesize())
		all = append(all, process{pid: pid, parent: int(number(fields[parentField])), resident: resident})
	}
	return all
}

// ownMemory returns a process's share of the memory that no file on disk backs. A page that several
// processes share is divided among them. If the kernel does not tell, it returns all that is resident.
func ownMemory(p process) int64 {
	if borrowsMemory(p) {
		return 0
	}
	rollup, err := os.ReadFile("/proc/" + strconv.Itoa(p.pid) + "/smaps_rollup")
	if err != nil && errors.Is(unix.Kill(p.pid, 0), unix.ESRCH) {
		return 0
	}
	if !bytes.Contains(rollup, []byte("Pss_Anon:")) {
		return p.resident
	}
	var kibibytes int64
	for line := range bytes.Lines(rollup) {
		name, value, _ := bytes.Cut(line, []byte(":"))
		if string(name) == "Pss_Anon" || string(name) == "Pss_Shmem" {
			kibibytes += number(bytes.Trim(value, " kB\n"))
		}
	}
	return kibibytes << 10
}

// borrowsMemory reports whether a process runs in its parent's memory, as it does between vfork and exec.
func borrowsMemory(p process) bool {
	const compareMemory = 1 // KCMP_VM
	order, _, errno := unix.Syscall6(unix.SYS_KCMP, uintptr(p.pid), uintptr(p.parent), compareMemory, 0, 0, 0)
	return errno == 0 && order == 0
}

func number(digits []byte) int64 {
	n, _ := strconv.ParseInt(string(digits), 10, 64) // The kernel has written them.
	return n
}
