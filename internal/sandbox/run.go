package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"example.com/swarm/internal/sandbox/supervisor"
	"example.com/swarm/internal/script"
)

// Run runs a command until its shell exits. What it left running goes on until
// the Box closes. The error is nil unless ctx ended or the sandbox broke, and
// even then the result holds the output so far. Run is safe for concurrent use.
func (b *Box) Run(ctx context.Context, c Command) (Result, error) {
	if down := b.down.Load(); down != nil {
		return *down, nil
	}
	output := newOutput()
	status, err := b.runInto(ctx, c, output)
	result := Result{Output: output.String(), Code: status.Code, TimedOut: status.TimedOut, CPU: status.CPU}
	result.OverMemory = status.OverMemory
	if refused, ok := errors.AsType[startError](err); ok {
		return Result{Output: refused.Error(), Code: 126}, nil
	} else if err != nil {
		result.Code = -1
	} else if !result.OK() {
		result.Hint = b.explain(ctx, result)
	}
	return result, err
}

// runInto runs a command, and writes what is to be kept of its output.
func (b *Box) runInto(ctx context.Context, c Command, output io.Writer) (supervisor.Status, error) {
	if c.Filter != nil {
		filter := c.Filter(output)
		defer filter.Close()
		output = filter
	}
	if c.Watch != nil {
		output = io.MultiWriter(output, c.Watch)
	}
	if c.Progress != nil {
		progress := newProgress()
		stop := progress.report(progressInterval, c.Progress)
		defer stop()
		output = io.MultiWriter(output, progress)
	}
	stderr, err := b.capture(output)
	if err != nil {
		return supervisor.Status{}, err
	}
	defer stderr.finish()
	stdout := stderr
	if c.Stdout != nil {
		stdout, err = b.capture(c.Stdout)
		if err != nil {
			return supervisor.Status{}, err
		}
		defer stdout.finish()
	}
	j, err := b.start(ctx, c, false, stdout.sink, stderr.sink, nil)
	if err != nil {
		return supervisor.Status{}, err
	}
	return j.wait(ctx)
}

// Background starts a command and returns its process id, as other commands
// see it, and the file in the temp folder that gets its output. It runs until
// its Timeout or until the Box closes.
func (b *Box) Background(ctx context.Context, c Command) (pid int, log string, err error) {
	out, err := os.CreateTemp(b.Temp(), "background-*.log")
	if err != nil {
		return 0, "", err
	}
	defer out.Close()
	j, err := b.start(ctx, c, true, out, out, nil)
	if err != nil {
		return 0, "", err
	}
	return j.pid, out.Name(), j.socket.Close()
}

// Pipe starts a command and returns its standard input and output. If the
// command fails, reading ends in an error that holds its standard error.
// Closing ends the command; ctx bounds only the start. Standard output carries a
// protocol and is not redacted, so the caller redacts what it takes from there.
func (b *Box) Pipe(ctx context.Context, c Command) (io.ReadWriteCloser, error) {
	near, far, err := supervisor.Pair()
	if err != nil {
		return nil, err
	}
	defer far.Close()
	output := newOutput()
	stderr, err := b.capture(output)
	if err != nil {
		return nil, errors.Join(err, near.Close())
	}
	j, err := b.start(ctx, c, false, far, stderr.sink, far)
	if err != nil {
		stderr.finish()
		return nil, errors.Join(err, near.Close())
	}
	return &pipe{stream: near, job: j, end: sync.OnceValue(func() error {
		status, err := j.wait(context.WithoutCancel(ctx))
		stderr.finish()
		result := Result{Output: output.String(), Code: status.Code, TimedOut: status.TimedOut}
		if err != nil || result.OK() {
			return io.EOF
		}
		result.OverMemory = status.OverMemory
		result.Hint = b.explain(ctx, result)
		return errors.New(result.String())
	})}, nil
}

type pipe struct {
	stream *os.File
	job    *job
	end    func() error // waits for the command, and says how reading ends
}

func (p *pipe) Write(data []byte) (int, error) { return p.stream.Write(data) }

func (p *pipe) Read(data []byte) (int, error) {
	n, err := p.stream.Read(data)
	if errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) {
		err = p.end()
	}
	return n, err
}

func (p *pipe) Close() error {
	_, _ = p.stream.Close(), p.job.socket.Close() // they fail only if closed before
	_ = p.end()
	return nil
}

// A job is a command that has started. Closing its socket kills it.
type job struct {
	pid     int
	socket  *os.File
	answers *json.Decoder
}

func (j *job) wait(ctx context.Context) (supervisor.Status, error) {
	defer j.socket.Close()
	return await(ctx, j.socket, j.answers)
}

// startError is a command's own reason for not starting.
type startError string

func (e startError) Error() string { return "cannot start the command: " + string(e) }

// start hands a command to the supervisor. If stdin is nil, it reads c.Stdin.
func (b *Box) start(ctx context.Context, c Command, detached bool, stdout, stderr, stdin *os.File) (*job, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if b.closed.Load() {
		return nil, errGone
	}
	request, err := b.request(c, detached)
	if err != nil {
		return nil, err
	}
	if stdin == nil && c.Stdin != "" {
		var feed *os.File
		if stdin, feed, err = os.Pipe(); err != nil {
			return nil, err
		}
		defer stdin.Close()
		go func() {
			defer feed.Close()
			_, _ = feed.WriteString(c.Stdin) // the command need not read it all
		}()
	}
	near, far, err := supervisor.Pair()
	if err != nil {
		return nil, err
	}
	files := []*os.File{far, stdout, stderr}
	if stdin != nil {
		files = append(files, stdin)
	}
	if errors.Join(supervisor.SendFiles(b.socket, files...), far.Close()) != nil {
		return nil, errors.Join(errGone, near.Close())
	}
	j := &job{socket: near, answers: json.NewDecoder(near)}
	status, err := ask(ctx, near, j.answers, request)
	if err != nil {
		b.unsure.Store(true)
	} else if status.Err != "" {
		err = startError(status.Err)
	}
	if err != nil {
		_ = near.Close()
		return nil, err
	}
	j.pid = status.Pid
	return j, nil
}

func (b *Box) request(c Command, detached bool) (supervisor.Job, error) {
	request := supervisor.Job{Shell: "/bin/sh", Script: c.Script, Timeout: c.Timeout, Detached: detached}
	request.Memory = int64(b.memory)
	dir := filepath.Join(b.dir, c.Dir)
	if filepath.IsAbs(c.Dir) {
		dir = filepath.Clean(c.Dir)
	}
	if info, err := os.Stat(dir); !within(dir, b.dir) || err != nil || !info.IsDir() {
		return request, startError(fmt.Sprintf("%q is not a folder in the worktree", c.Dir))
	}
	request.Dir = b.shown + strings.TrimPrefix(dir, b.dir)
	if script.NeedsBash(c.Script) {
		if request.Shell = b.host.first("/bin/bash", "$PATH/bash"); request.Shell == "" {
			return request, startError("it is written for bash, which is not installed")
		}
	}
	if strings.ContainsRune(c.Script, 0) {
		return request, startError("it holds a NUL byte")
	}
	env := maps.Clone(b.env)
	env["PWD"] = request.Dir
	maps.Copy(env, variables(c.Env))
	for name, value := range env {
		request.Env = append(request.Env, name+"="+value)
	}
	return request, nil
}
