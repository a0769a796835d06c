// Package serve is swarm serve: it listens, and runs in this process what the page
// and the API of package web ask for.
//
// Start with [Serve]. request.go decides what a request may ask, and runner.go
// looks after the runs.
package serve

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"example.com/swarm/coordinator"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/web"
	"example.com/swarm/internal/workspace"
)

// Address is where the server listens unless it is told, or another does already.
const Address = "127.0.0.1:7927"

// Config says how to serve.
type Config struct {
	File    string // with the settings; if empty, tasks.yaml if there is one
	Listen  string // if empty, Address or any free port of loopback
	Token   string // if empty, a random one
	Options coordinator.Options

	Out  io.Writer         // is given the address to open
	Emit func(event.Event) // is given notices and warnings
}

// Serve answers requests until ctx ends. It then interrupts its runs, and waits until
// they have kept their work. It is an error that there were any.
func Serve(ctx context.Context, c Config) error {
	if _, err := os.Stat("tasks.yaml"); c.File == "" && err == nil {
		c.File = "tasks.yaml"
	}
	cache, err := cachedir.Find()
	if err != nil {
		return err
	}
	dir, err := repository(ctx, c.File)
	if err != nil {
		return err
	}
	listener, err := listen(c.Listen)
	if err != nil {
		return err
	}
	runs := newRunner(ctx, c, cache.Runs())
	box := inbox.Open(ctx, runlog.Query{Root: cache.Runs(), Dir: dir, InRepo: true})
	site := web.Config{Inbox: box, Runner: runs, Token: cmp.Or(strings.TrimSpace(c.Token), rand.Text())}
	announce(c, &site, listener.Addr().(*net.TCPAddr))

	// Requests outlast ctx, so that those who follow a run get to hear how it ended.
	requests, endRequests := context.WithCancel(context.WithoutCancel(ctx))
	server := &http.Server{
		Handler: web.New(site), BaseContext: func(net.Listener) context.Context { return requests },
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, MaxHeaderBytes: 64 << 10,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case <-ctx.Done():
	case err = <-failed:
	}
	err = errors.Join(err, runs.close())
	endRequests()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close()
	}
	return err
}

// repository checks the settings, and returns the folder whose runs are to be shown.
func repository(ctx context.Context, file string) (string, error) {
	f, err := settings(file)
	if err != nil {
		return "", err
	}
	here, inRepo := workspace.Here(ctx)
	if f.Repo == "" && !inRepo {
		return "", fmt.Errorf("%s is not in a git repository\nhint: start swarm serve in a checkout, or give it a task file that names a repo", here)
	}
	if _, err := os.Stat(f.Repo); err == nil {
		if target, err := gitops.Locate(ctx, f.Repo, f.Branch); err == nil && target.Checkout != "" {
			return target.Checkout, nil
		}
	}
	return here, nil
}

func listen(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", cmp.Or(address, Address))
	if err != nil && address == "" {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("cannot serve: %w\nhint: give a host and a free port, as in --listen 127.0.0.1:8080; port 0 takes any", err)
	}
	return listener, nil
}

// announce tells the site by which names it is reached, and the user how to reach it.
func announce(c Config, site *web.Config, at *net.TCPAddr) {
	named, _, _ := net.SplitHostPort(c.Listen)
	site.Names, site.Open = []string{named}, !at.IP.IsLoopback()
	if site.Open {
		machine, _ := os.Hostname()
		site.Names = append(site.Names, machine, machine+".local")
		c.Emit(event.Event{Kind: event.Warning, Text: "this address is not loopback, and there is no TLS: whoever can read the network can take " +
			"the token, start agents and push\nhint: listen on 127.0.0.1, and reach it through ssh -L"})
	}
	c.Emit(event.Event{Kind: event.Notice, Text: "Settings: " + cmp.Or(c.File, "detected") + ". Open this address, and keep it to yourself; Ctrl-C stops the server."})
	host := at.IP.String()
	if at.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	fmt.Fprintf(c.Out, "http://%s/?token=%s\n", net.JoinHostPort(host, strconv.Itoa(at.Port)), url.QueryEscape(site.Token))
}
