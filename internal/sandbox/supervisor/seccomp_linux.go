package supervisor

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// filterCalls closes two doors that Landlock leaves open: the kernel's
// keyrings, which hold credentials, and calls aimed at the supervisor, whose
// calling thread Landlock counts as inside the sandbox.
func filterCalls() error {
	arch, ok := map[string]uint32{"amd64": unix.AUDIT_ARCH_X86_64, "arm64": unix.AUDIT_ARCH_AARCH64}[runtime.GOARCH]
	if !ok {
		return nil
	}
	// Offsets in struct seccomp_data.
	const callAt, archAt, firstArgumentAt = 0, 4, 16
	load := func(offset uint32) unix.SockFilter {
		return unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: offset}
	}
	skip := func(value uint32, ifEqual, otherwise int) unix.SockFilter {
		return unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: value, Jt: uint8(ifEqual), Jf: uint8(otherwise)}
	}
	pass := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW}
	refuse := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EPERM)}

	program := []unix.SockFilter{load(archAt), skip(arch, 1, 0), pass, load(callAt)}
	for _, call := range []uint32{unix.SYS_KEYCTL, unix.SYS_ADD_KEY, unix.SYS_REQUEST_KEY} {
		program = append(program, skip(call, 0, 1), refuse)
	}
	aimed := []uint32{
		unix.SYS_KILL, unix.SYS_TKILL, unix.SYS_TGKILL, unix.SYS_RT_SIGQUEUEINFO,
		unix.SYS_RT_TGSIGQUEUEINFO, unix.SYS_PIDFD_OPEN, unix.SYS_PRLIMIT64,
	}
	for i, call := range aimed {
		program = append(program, skip(call, len(aimed)-i, 0))
	}
	program = append(program, pass,
		load(firstArgumentAt), skip(uint32(unix.Getpid()), 2, 0), skip(uint32(unix.Gettid()), 1, 0), pass, refuse)

	// Without SPEC_ALLOW, older kernels slow every filtered process with a Spectre mitigation.
	filter := unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}
	if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW, uintptr(unsafe.Pointer(&filter))); errno != 0 {
		return errno
	}
	return nil
}
