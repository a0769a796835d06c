//go:build linux

package sandbox

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.com/swarm/internal/sandbox/supervisor"
)

// TestMain lets the test program play other parts, named in PART.
func TestMain(m *testing.M) {
	part, ok := map[string]func(args []string) error{
		"serve": serve, "dial": dial, "coordinate": coordinate, "probe": probe,
		"without-namespaces": withoutNamespaces, "without-mounts": withoutMounts,
	}[os.Getenv("PART")]
	if !ok {
		os.Exit(m.Run())
	}
	if err := part(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stdout, err)
		syscall.Exit(1)
	}
	syscall.Exit(0)
}

func serve(args []string) error {
	listener, err := net.Listen("tcp", args[0])
	if err != nil {
		return err
	}
	fmt.Fprintln(os.Stdout, listener.Addr())
	_, err = listener.Accept()
	return err
}

func dial(args []string) error {
	_, err := net.Dial(args[0], args[1])
	return err
}

func probe([]string) error {
	h, err := Probe(context.Background())
	if err != nil {
		return err
	}
	box, err := h.Open(context.Background(), Policy{Dir: "."})
	if err != nil {
		return err
	}
	defer box.Close()
	result, err := box.Run(context.Background(), Command{Script: "cat /etc/passwd > /dev/null"})
	fmt.Fprintf(os.Stdout, "%s[%s] ok=%v %s\n", result, h, result.OK(), h.Gaps())
	return err
}

// coordinate runs strays in a folder, under the confinement named, until it is killed.
func coordinate(args []string) error {
	h := Off()
	for _, c := range candidates() {
		if (&Host{confinement: c}).String() == args[0] {
			h.confinement = c
		}
	}
	box, err := h.Open(context.Background(), Policy{Dir: args[1]})
	if err != nil {
		return err
	}
	fmt.Fprintln(os.Stdout, box.Temp())
	_, err = box.Run(context.Background(), Command{Script: strays})
	return err
}

// withoutNamespaces forbids further user namespaces, as Docker does. It must run in one of its own.
func withoutNamespaces(args []string) error {
	if err := os.WriteFile("/proc/sys/user/max_user_namespaces", []byte("0"), 0); err != nil {
		return err
	}
	return becomeTests(args)
}

// withoutMounts lets namespaces be made but not used, as Ubuntu 24.04 does.
func withoutMounts(args []string) error {
	runtime.LockOSThread()
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: unix.SYS_MOUNT, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EACCES)},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW},
	}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return err
	}
	filter := unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}
	if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, 0, uintptr(unsafe.Pointer(&filter))); errno != 0 {
		return errno
	}
	return becomeTests(args)
}

func becomeTests(args []string) error {
	os.Unsetenv("PART")
	return syscall.Exec("/proc/self/exe", append([]string{"test"}, args...), os.Environ())
}

// openWithSelf opens a Box in which $SELF is the test program.
func (w *world) openWithSelf() *Box {
	self, err := os.Executable()
	w.must(err)
	w.policy.Read, w.policy.Set = append(w.policy.Read, self), []string{"SELF=" + self}
	return w.open()
}

// TestOtherMachines runs the main tests again as they would run elsewhere.
func TestOtherMachines(t *testing.T) {
	h, err := Probe(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if want := os.Getenv("WANT"); want != "" {
		if h.String() != want {
			t.Errorf("got %s (%s), want %s", h, h.Gaps(), want)
		}
		return
	}
	self := func(id int) []syscall.SysProcIDMap { return []syscall.SysProcIDMap{{HostID: id, Size: 1}} }
	for _, c := range []struct {
		name, part, want string
		possible         bool
		attr             syscall.SysProcAttr
	}{
		{"ordinary user", "", h.String(), os.Geteuid() == 0 && h.namespaces, syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}},
		{"namespaces refused", "without-namespaces", "Landlock", h.namespaces, syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWUSER, UidMappings: self(os.Geteuid()), GidMappings: self(os.Getegid())}},
		{"mounts refused", "without-mounts", "Landlock", true, syscall.SysProcAttr{}},
	} {
		t.Run(c.name, func(t *testing.T) {
			if !c.possible {
				t.Skip("this machine cannot imitate that one")
			}
			t.Parallel()
			tests := "-test.run=OtherMachines|StayInside|CloseLeaves|Loopback"
			if c.part == "" {
				tests += "|Supervisor|Namespaces|Coordinator|FoundFromPath"
			}
			cmd := exec.CommandContext(t.Context(), publicCopy(t), tests)
			cmd.Dir, cmd.SysProcAttr = "/", &c.attr
			cmd.Env = []string{"PATH=/usr/bin:/bin", "GORACE=atexit_sleep_ms=0", "PART=" + c.part, "WANT=" + c.want}
			if output, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}

// publicCopy returns a copy of the test program that any user can run.
func publicCopy(t *testing.T) string {
	dir, err := os.MkdirTemp("", "swarm-test-") //nolint:usetesting // t.TempDir lies in a folder that only this user can enter
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	self, _ := os.Executable()
	if output, err := exec.Command("sh", "-c", `cp "$0" "$1/test" && chmod -R 755 "$1"`, self, dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return dir + "/test"
}

func TestASandboxWorksInsideAnother(t *testing.T) {
	each(t, func(w *world) {
		w.works(w.openWithSelf(), "PART=probe $SELF", "[Landlock] ok=true namespaces are refused here, so commands can use ")
	})
}

func TestNothingOutlivesAKilledCoordinator(t *testing.T) {
	eachAndOff(t, func(w *world) {
		open := w.lifeline()
		// The supervisor ends as an orphan, so its descriptor 4 tells when.
		gone, held, err := os.Pipe()
		w.must(err)
		defer gone.Close()
		cmd := exec.Command("/proc/self/exe", (&Host{confinement: w.confinement}).String(), w.policy.Dir)
		cmd.Env, cmd.ExtraFiles = append(os.Environ(), "PART=coordinate"), []*os.File{nil, held}
		cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
		stdout, err := cmd.StdoutPipe()
		w.must(err)
		w.must(cmd.Start())
		held.Close()
		temp, err := bufio.NewReader(stdout).ReadString('\n')
		w.must(err)
		line := open()
		_, err = line.Read(make([]byte, 1))
		w.must(err)
		w.must(syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL))
		_ = cmd.Wait()
		w.drain(line)
		w.drain(gone)
		if exists(strings.TrimSpace(temp)) {
			w.Errorf("%s is left", temp)
		}
	})
}

func TestCommandsCannotReachTheirSupervisor(t *testing.T) {
	each(t, func(w *world) {
		box := w.open()
		w.works(box, "grep -E 'Cap(Prm|Eff|Amb)' /proc/self/status | cut -f2 | sort -u", "0000000000000000\n")
		w.works(box, "echo $(ls /proc/self/fd)", "0 1 2 3\n") // 3 is the listing's own
		w.fails(box, "kill -0 $PPID", "readlink /proc/$PPID/fd/3")
		w.works(box, `for task in /proc/$PPID/task/*; do (: < $task/mem) && exit 1; (: < $task/environ) && exit 2; done; true`, "")
		if w.landlock >= supervisor.ABIScopes {
			w.works(box, `for task in /proc/$PPID/task/*; do kill -0 ${task##*/} && exit 1; done; true`, "")
		}
		if !w.namespaces { // with them, this process has no id inside
			w.fails(box, fmt.Sprintf("cat /proc/%d/environ", os.Getpid()))
		}
	})
}

func TestLoopbackIsSharedWithinABox(t *testing.T) {
	each(t, func(w *world) {
		box := w.openWithSelf()
		server, err := box.Pipe(w.Context(), Command{Script: "PART=serve $SELF 127.0.0.1:0"})
		w.must(err)
		defer server.Close()
		address, err := bufio.NewReader(server).ReadString('\n')
		w.must(err)
		w.works(box, "PART=dial $SELF tcp "+address, "")
	})
}

func TestAServerOnAFixedPortIsOutOfReach(t *testing.T) {
	each(t, func(w *world) {
		if !w.limitsNetwork() {
			w.Skip("Gaps names this")
		}
		var listener net.Listener
		for port := 20000; listener == nil && port < 21000; port++ {
			listener, _ = net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		}
		defer listener.Close()
		dial := "PART=dial $SELF tcp " + listener.Addr().String()
		if result := w.run(w.openWithSelf(), Command{Script: dial}); result.OK() || !strings.Contains(result.Hint, "sandbox.network") {
			w.Errorf("got %q", result)
		}
		w.policy.Network = true
		w.works(w.open(), dial, "")
	})
}

func TestNamespacesCloseWhatLandlockLeavesOpen(t *testing.T) {
	each(t, func(w *world) {
		if !w.namespaces {
			w.Skip("Gaps names these")
		}
		w.file("shelf/book", "")
		w.policy.Read = []string{w.root + "/shelf"}
		listen := func(network, address string) string {
			listener, err := net.Listen(network, address)
			w.must(err)
			w.Cleanup(func() { listener.Close() })
			return fmt.Sprintf("PART=dial $SELF %s %s", network, listener.Addr())
		}
		w.Chdir(w.root) // a socket's full path may be too long
		tcp, agent := listen("tcp", "127.0.0.1:0"), "cd $ROOT && "+listen("unix", "agent")
		box := w.openWithSelf()
		w.fails(box, tcp, agent, "chmod 0 $ROOT/shelf/book", "touch -c $ROOT/shelf/book", "chmod 0 "+w.file("checkout/file", ""))
		w.works(box, "tail -n +3 /proc/net/dev | grep -c lo:; touch /tmp/own /var/tmp/own /dev/shm/own && : <> /dev/ptmx", "1")
		w.fails(w.open(), "ls /tmp/own", "ls /dev/shm/own")

		w.policy.Network = true
		box = w.open()
		w.works(box, tcp, "")
		w.fails(box, agent)
	})
}

func TestMountsAloneConfine(t *testing.T) {
	h, err := Probe(t.Context())
	if err != nil || !h.namespaces {
		t.Skip("no namespaces here")
	}
	h.landlock = 0 // as on Linux before 5.19
	if err := h.canary(t.Context()); err != nil {
		t.Error(err)
	}
}
