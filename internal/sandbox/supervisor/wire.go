package supervisor

import (
	"encoding/json"
	"errors"
	"os"
	"syscall"
	"time"
)

// Name is the argv[0] that turns a program into a supervisor.
const Name = "swarm-sandbox"

// Access is what commands may do at a path and below it.
type Access int

// None, Read and Write are ordered: each allows more.
const (
	None Access = iota
	Read
	Write
	List    // for a grant: folders can be read, but not files
	Private // for a mount: an empty, writable folder in memory takes the path's place
)

// Rule gives the access to a path that has no links in it.
type Rule struct {
	Path   string
	Access Access
	Source string `json:",omitempty"` // for a mount: the folder to show there, if it is another
}

// Plan is the first message to a supervisor, which answers with a [Status].
type Plan struct {
	Temp  string            // a folder to make now and remove at the end
	Home  string            // a folder to make in Temp
	Files map[string]string // files to make in Home, by name
	Links map[string]string // links to make in Home, by name

	// The rest is for Linux.
	Mounts     []Rule            // the only paths that exist, parents first; empty outside namespaces
	MountLinks map[string]string // the links that lead to them
	Loopback   bool              // the network namespace is new, so its loopback is down
	Landlock   int               // the ABI version to use, or 0
	Grants     []Rule            // Landlock's rules, which only add up
	OwnPorts   bool              // TCP connects only to the ports that the kernel hands out
	Ports      []uint16          // and to these
}

// Job is a command to start. It is sent on a socket of its own, and answered
// with one [Status] at its start and one at its end. Closing that socket in
// between kills the command's process group, unless the job is Detached.
type Job struct {
	Shell    string
	Script   string
	Dir      string
	Env      []string
	Timeout  time.Duration
	Detached bool
	Memory   int64 // the limit in bytes on all processes of the sandbox from now on; 0 for none
}

// Status is a supervisor's answer.
type Status struct {
	Err      string
	Pid      int
	Code     int
	CPU      time.Duration
	TimedOut bool
	// OverMemory is set if this job or another was killed for the limit on memory while this one ran.
	OverMemory bool
}

// Pair returns two connected sockets: near for this process, and far to hand on.
func Pair() (near, far *os.File, err error) {
	// macOS cannot make them close-on-exec in one step.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	syscall.CloseOnExec(fds[0])
	syscall.CloseOnExec(fds[1])
	return polled(fds[0]), os.NewFile(uintptr(fds[1]), "socket"), nil
}

// polled returns a file whose reads end when it is closed.
func polled(fd int) *os.File {
	_ = syscall.SetNonblock(fd, true) // fails only for a descriptor that is not open
	return os.NewFile(uintptr(fd), "socket")
}

// Send writes a message with no newline after it, so that a decoder leaves
// nothing unread and takes nothing of what follows the answer.
func Send[T Plan | Job | Status](socket *os.File, message T) error {
	data, err := json.Marshal(message)
	if err == nil {
		_, err = socket.Write(data)
	}
	return err
}

// SendFiles announces a job by handing over its socket, its standard output
// and error, and its standard input if it has one.
//
// A socket alone asks the supervisor to end every process and empty the temp
// folder. The [Status] sent on it has no error if the sandbox is then as new.
func SendFiles(socket *os.File, files ...*os.File) error {
	return sendFiles(socket, askForWork, files...)
}

func sendFiles(socket *os.File, kind byte, files ...*os.File) error {
	var fds []int
	for _, f := range files {
		fds = append(fds, int(f.Fd()))
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	waitErr := raw.Write(func(fd uintptr) bool {
		err = syscall.Sendmsg(int(fd), []byte{kind}, syscall.UnixRights(fds...), nil, 0)
		return !errors.Is(err, syscall.EAGAIN)
	})
	return errors.Join(waitErr, err)
}

// receiveFiles is the other end of SendFiles. It returns no files once the socket has closed.
func receiveFiles(socket *os.File) (kind byte, fds []int) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return 0, nil
	}
	data := make([]byte, 1)
	_ = raw.Read(func(fd uintptr) bool { // an error leaves fds nil
		// No command may start before the new descriptors are close-on-exec.
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
		control := make([]byte, syscall.CmsgSpace(4*4))
		_, n, _, _, err := syscall.Recvmsg(int(fd), data, control, 0)
		if err != nil {
			return !errors.Is(err, syscall.EAGAIN)
		}
		if messages, _ := syscall.ParseSocketControlMessage(control[:n]); len(messages) == 1 {
			fds, _ = syscall.ParseUnixRights(&messages[0])
		}
		for _, fd := range fds {
			syscall.CloseOnExec(fd)
		}
		return true
	})
	return data[0], fds
}
