// Package supervisor is the process behind one sandbox: it confines itself,
// starts commands, and ends them all when its socket closes. Start with serve;
// wire.go holds the messages.
//
// Any program that imports the package becomes a supervisor when it is started
// under [Name] with that socket as descriptor 3. Go initialises a package as
// soon as its imports allow, so every import added here slows every sandbox.
package supervisor

import (
	"encoding/json"
	"errors"
	"os"
	"os/signal"
	"path"
	"runtime"
	"strconv"
	"sync"
	"syscall"
	"time"
)

func init() {
	if len(os.Args) == 1 && os.Args[0] == Name {
		serve(polled(3))
		syscall.Exit(0) // os.Exit would wait for the race detector
	}
}

type supervisor struct {
	confined chan func() // runs on the one thread that commands inherit their confinement from

	mu      sync.Mutex // held while starting, reaping or killing, so that no id is stale
	running map[int]chan ending

	memory memoryWatch
}

func serve(socket *os.File) {
	sealDescriptors()
	s := &supervisor{confined: make(chan func()), running: map[int]chan ending{}}
	stop, exited := make(chan os.Signal, 1), make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	signal.Notify(exited, syscall.SIGCHLD)

	var plan Plan
	if json.NewDecoder(socket).Decode(&plan) != nil {
		return
	}
	remove, err := makeTemp(plan)
	defer remove()
	if err == nil {
		err = s.confine(plan)
	}
	if err != nil {
		_ = Send(socket, Status{Err: err.Error()}) // nobody else is left to tell
		return
	}
	fresh := traces(plan)
	if Send(socket, Status{}) != nil {
		return
	}

	closed, renew := make(chan struct{}), make(chan *os.File)
	go func() {
		defer close(closed)
		for {
			kind, fds := receiveFiles(socket)
			switch {
			case len(fds) == 0:
				return
			case kind != askForWork:
				sendSocket(polled(fds[0]), kind)
			case len(fds) < 3:
				renew <- polled(fds[0])
			default:
				go s.run(polled(fds[0]), fds[1:])
			}
		}
	}()
	for {
		select {
		case <-exited:
			s.mu.Lock()
			s.reap()
			s.mu.Unlock()
			continue
		case answer := <-renew:
			s.mu.Lock()
			s.endAll(exited)
			s.mu.Unlock()
			var status Status
			if emptyTemp(plan) != nil || traces(plan) != fresh {
				status.Err = "the commands have left traces"
			}
			_, _ = Send(answer, status), answer.Close() // no answer means no
			continue
		case <-stop:
		case <-closed:
		}
		break
	}

	s.mu.Lock() // for good: nothing more may start
	clear(s.running)
	s.endAll(exited)
}

// endAll returns once no process of any job is left.
func (s *supervisor) endAll(exited <-chan os.Signal) {
	for s.reap(); killRest(); s.reap() {
		select {
		case <-exited:
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// sealDescriptors keeps from commands whatever this process inherited.
func sealDescriptors() {
	syscall.CloseOnExec(3)
	entries, _ := os.ReadDir("/dev/fd")
	for _, entry := range entries {
		if fd, err := strconv.Atoi(entry.Name()); err == nil {
			syscall.CloseOnExec(fd)
		}
	}
}

// confine applies the plan. Only the thread that starts commands is
// restricted; the others keep the rights that cleaning up takes.
func (s *supervisor) confine(plan Plan) error {
	if err := prepareProcess(plan); err != nil {
		return err
	}
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		done <- restrictThread(plan)
		for f := range s.confined {
			f()
		}
	}()
	return <-done
}

// run sees one job through.
func (s *supervisor) run(socket *os.File, fds []int) {
	defer socket.Close()
	var job Job
	var pid int
	exit := make(chan ending, 1)
	err := json.NewDecoder(socket).Decode(&job)
	killsBefore := s.memory.kills.Load()
	if err == nil {
		s.limitMemory(job.Memory)
		pid, err = s.start(job, fds, exit)
	}
	for _, fd := range fds {
		_ = syscall.Close(fd)
	}
	if err != nil {
		_ = Send(socket, Status{Err: err.Error()})
		return
	}
	_ = Send(socket, Status{Pid: pid}) // a closed socket shows in the read below

	if !job.Detached {
		go func() {
			_, _ = socket.Read(make([]byte, 1))
			s.kill(pid, exit)
		}()
	}
	var limit <-chan time.Time
	if job.Timeout > 0 {
		limit = time.After(job.Timeout)
	}
	var end Status
	var status ending
	select {
	case status = <-exit:
	case <-limit:
		end.TimedOut = s.kill(pid, exit)
		status = <-exit
	}
	if end.Code = status.ExitStatus(); status.Signaled() {
		end.Code = 128 + int(status.Signal())
	}
	end.CPU = status.cpu
	end.OverMemory = s.memory.kills.Load() > killsBefore
	_ = Send(socket, end)
}

// ending is how a process ended.
type ending struct {
	syscall.WaitStatus
	cpu time.Duration
}

// start starts a job in a process group of its own. Its end is sent to exit.
func (s *supervisor) start(job Job, fds []int, exit chan ending) (pid int, err error) {
	if len(fds) == 2 {
		null, err := os.Open(os.DevNull)
		if err != nil {
			return 0, err
		}
		defer null.Close()
		fds = []int{fds[0], fds[1], int(null.Fd())}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	done := make(chan struct{})
	s.confined <- func() {
		defer close(done)
		pid, err = syscall.ForkExec(job.Shell, []string{path.Base(job.Shell), "-c", "--", job.Script}, &syscall.ProcAttr{
			Dir:   job.Dir,
			Env:   job.Env,
			Files: []uintptr{uintptr(fds[2]), uintptr(fds[0]), uintptr(fds[1])},
			Sys:   &syscall.SysProcAttr{Setpgid: true},
		})
	}
	if <-done; err == nil {
		s.running[pid] = exit
	}
	return pid, err
}

// kill kills a job's process group, and reports whether the job was still running.
func (s *supervisor) kill(pid int, exit chan ending) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running[pid] != exit {
		return false
	}
	_ = syscall.Kill(-pid, syscall.SIGKILL)
	_ = syscall.Kill(pid, syscall.SIGKILL) // in case it left its group
	return true
}

// reap collects every child that has ended, adopted ones too.
func (s *supervisor) reap() {
	for {
		var status syscall.WaitStatus
		var used syscall.Rusage
		pid, err := syscall.Wait4(-1, &status, syscall.WNOHANG, &used)
		if pid <= 0 && !errors.Is(err, syscall.EINTR) {
			return
		}
		if exit, ok := s.running[pid]; ok {
			delete(s.running, pid)
			exit <- ending{status, time.Duration(used.Utime.Nano() + used.Stime.Nano())}
		}
	}
}
