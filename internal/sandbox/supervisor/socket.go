package supervisor

import (
	"context"
	"errors"
	"os"
	"syscall"
)

// The byte that is sent with files says what is asked for.
const (
	askForWork    byte = iota // A job or a renewal; see [SendFiles].
	askForSocket4             // A TCP socket for IPv4, to be sent on the one file.
	askForSocket6             // The same for IPv6.
)

// AskForSocket returns a TCP socket that a supervisor has made in its own network namespace.
func AskForSocket(ctx context.Context, supervisor *os.File, ipv6 bool) (fd int, err error) {
	near, far, err := Pair()
	if err != nil {
		return 0, err
	}
	defer near.Close()
	stop := context.AfterFunc(ctx, func() { _ = near.Close() })
	defer stop()
	kind := askForSocket4
	if ipv6 {
		kind = askForSocket6
	}
	if err := errors.Join(sendFiles(supervisor, kind, far), far.Close()); err != nil {
		return 0, err
	}
	_, fds := receiveFiles(near)
	if len(fds) != 1 {
		return 0, errors.Join(ctx.Err(), errors.New("the supervisor made no socket"))
	}
	return fds[0], nil
}

// sendSocket is the other end of AskForSocket. After a failure it sends nothing.
func sendSocket(answer *os.File, kind byte) {
	defer answer.Close()
	family := syscall.AF_INET
	if kind == askForSocket6 {
		family = syscall.AF_INET6
	}
	// No command may start before the socket is close-on-exec.
	syscall.ForkLock.RLock()
	fd, err := syscall.Socket(family, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return
	}
	socket := os.NewFile(uintptr(fd), "socket")
	defer socket.Close()
	_ = sendFiles(answer, kind, socket)
}
