package supervisor

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The system calls are made directly because go-landlock restricts every
// thread of a process, and here only one may be.

// LandlockABI returns the kernel's Landlock version, or 0 if it has none.
func LandlockABI() int {
	abi, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, 0, 0, unix.LANDLOCK_CREATE_RULESET_VERSION)
	if errno != 0 {
		return 0
	}
	return int(abi)
}

// The first ABI versions with these features.
const (
	ABIRename   = 2 // files can move between folders
	ABITruncate = 3 // truncation is restricted
	ABINetwork  = 4 // TCP connections are restricted, by port
	abiIoctl    = 5
	ABIScopes   = 6 // signals and abstract sockets stay inside
	ABISockets  = 9 // socket files are restricted
)

const (
	readRights = unix.LANDLOCK_ACCESS_FS_EXECUTE | unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_READ_DIR
	fileRights = unix.LANDLOCK_ACCESS_FS_EXECUTE | unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_WRITE_FILE |
		unix.LANDLOCK_ACCESS_FS_TRUNCATE | unix.LANDLOCK_ACCESS_FS_IOCTL_DEV | unix.LANDLOCK_ACCESS_FS_RESOLVE_UNIX
)

// landlock restricts the calling thread to the plan's grants and ports. They
// share one layer, since a second would forbid moving files between folders.
func landlock(plan Plan) error {
	abi := plan.Landlock
	attr := unix.LandlockRulesetAttr{Handled_access_fs: unix.LANDLOCK_ACCESS_FS_REFER - 1}
	for since, right := range map[int]uint64{
		ABIRename:   unix.LANDLOCK_ACCESS_FS_REFER,
		ABITruncate: unix.LANDLOCK_ACCESS_FS_TRUNCATE,
		abiIoctl:    unix.LANDLOCK_ACCESS_FS_IOCTL_DEV,
		ABISockets:  unix.LANDLOCK_ACCESS_FS_RESOLVE_UNIX,
	} {
		if abi >= since {
			attr.Handled_access_fs |= right
		}
	}
	if plan.OwnPorts {
		attr.Handled_access_net = unix.LANDLOCK_ACCESS_NET_CONNECT_TCP
	}
	if abi >= ABIScopes {
		attr.Scoped = unix.LANDLOCK_SCOPE_SIGNAL | unix.LANDLOCK_SCOPE_ABSTRACT_UNIX_SOCKET
	}
	ruleset, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, uintptr(unsafe.Pointer(&attr)), unsafe.Sizeof(attr), 0)
	if errno != 0 {
		return errno
	}
	defer unix.Close(int(ruleset))

	rights := map[Access]uint64{List: unix.LANDLOCK_ACCESS_FS_READ_DIR, Read: readRights, Write: attr.Handled_access_fs}
	for _, grant := range plan.Grants {
		allow(ruleset, grant.Path, rights[grant.Access])
	}
	if plan.OwnPorts {
		allowOwnPorts(ruleset)
		for _, port := range plan.Ports {
			allowPort(ruleset, uint64(port))
		}
	}
	if _, _, errno := unix.Syscall(unix.SYS_LANDLOCK_RESTRICT_SELF, ruleset, 0, 0); errno != 0 {
		return errno
	}
	return nil
}

// allow adds a rule. A path that has gone, or that can take no rule, stays denied.
func allow(ruleset uintptr, path string, rights uint64) {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer unix.Close(fd)
	// Only a folder accepts the rights of a folder.
	for _, rights := range []uint64{rights, rights & fileRights} {
		rule := unix.LandlockPathBeneathAttr{Allowed_access: rights, Parent_fd: int32(fd)}
		if _, _, errno := unix.Syscall6(unix.SYS_LANDLOCK_ADD_RULE, ruleset, unix.LANDLOCK_RULE_PATH_BENEATH, uintptr(unsafe.Pointer(&rule)), 0, 0, 0); errno == 0 {
			return
		}
	}
}

// allowOwnPorts allows connecting to the ports that the kernel gives a server
// which asks for any, as tests do. Landlock knows neither addresses nor ranges.
func allowOwnPorts(ruleset uintptr) {
	first, last := uint64(32768), uint64(60999)
	if text, err := os.ReadFile("/proc/sys/net/ipv4/ip_local_port_range"); err == nil {
		_, _ = fmt.Sscan(string(text), &first, &last) // else the usual range stands
	}
	for port := first; port <= last; port++ {
		allowPort(ruleset, port)
	}
}

// allowPort allows connecting to a port of any host. A port that takes no rule stays denied.
func allowPort(ruleset uintptr, port uint64) {
	const rulePort = 2 // LANDLOCK_RULE_NET_PORT
	rule := struct{ rights, port uint64 }{unix.LANDLOCK_ACCESS_NET_CONNECT_TCP, port}
	_, _, _ = unix.RawSyscall6(unix.SYS_LANDLOCK_ADD_RULE, ruleset, rulePort, uintptr(unsafe.Pointer(&rule)), 0, 0, 0)
}
