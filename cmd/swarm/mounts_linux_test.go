package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

const smallSize = 8 << 20

// smallMounts is set in a process that can mount without the machine noticing.
var smallMounts = os.Getenv("SWARM_TEST_OWN_MOUNTS") != ""

// ownMounts runs the test again in a mount namespace of its own. It reports
// whether the caller should go on: inside that, or where there can be none.
func ownMounts(t *testing.T) bool {
	if smallMounts {
		probe := t.TempDir()
		if smallMounts = syscall.Mount("tmpfs", probe, "tmpfs", 0, "") == nil; smallMounts {
			_ = syscall.Unmount(probe, 0)
		} else {
			t.Log("nothing can be mounted here, so no disk is filled")
		}
		return true
	}
	args := []string{"-test.run=^" + t.Name() + "$"}
	flag.Visit(func(f *flag.Flag) {
		if strings.HasPrefix(f.Name, "faults.") || f.Name == "test.parallel" || f.Name == "test.timeout" {
			args = append(args, "-"+f.Name+"="+f.Value.String())
		}
	})
	cmd := exec.Command(os.Args[0], args...)
	cmd.Env = append(os.Environ(), "SWARM_TEST_OWN_MOUNTS=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	out, err := cmd.CombinedOutput()
	if _, ran := errors.AsType[*exec.ExitError](err); ran {
		t.Errorf("%s", out)
	} else if err != nil {
		t.Logf("there are no namespaces here (%v), so no disk is filled", err)
		return true
	}
	return false
}

// mountSmall puts a small disk at dir, if it can.
func mountSmall(t *testing.T, dir string) {
	if !smallMounts {
		return
	}
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprint("size=", smallSize)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
}
