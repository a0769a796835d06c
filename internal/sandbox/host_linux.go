package sandbox

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"example.com/swarm/internal/sandbox/supervisor"
)

// systemPaths are readable. The files are named because they are often links into /run.
var systemPaths = strings.Fields(`/usr /bin /sbin /lib /lib32 /lib64 /libx32 /etc /opt /sys /snap
	/nix/store /nix/var/nix/profiles /gnu/store /run/current-system /var/lib/ca-certificates
	/etc/resolv.conf /etc/hosts /etc/localtime`)

// candidates returns what the kernel may be able to enforce, strongest first.
func candidates() []confinement {
	abi := supervisor.LandlockABI()
	switch {
	case abi == 0:
		return []confinement{{namespaces: true}}
	case abi < supervisor.ABIRename: // it would break builds, and the mounts confine without it
		return []confinement{{namespaces: true}, {landlock: abi}}
	}
	return []confinement{{landlock: abi, namespaces: true}, {landlock: abi}}
}

func (c confinement) limitsNetwork() bool { return c.namespaces || c.landlock >= supervisor.ABINetwork }

func (c confinement) gaps() string {
	if c.namespaces {
		if c.landlock < supervisor.ABIScopes {
			return "commands that have the network can reach abstract sockets, such as an X server's"
		}
		return ""
	}
	gaps := []string{"use the network", "share ports and /dev/shm", "change modes and times of your files"}
	if c.limitsNetwork() {
		gaps[0] = "use UDP and high TCP ports on the network"
	}
	if c.landlock < supervisor.ABITruncate {
		gaps = append(gaps, "truncate them")
	}
	if c.landlock < supervisor.ABIScopes {
		gaps = append(gaps, "signal your processes")
	}
	if c.landlock < supervisor.ABISockets {
		gaps = append(gaps, "connect to socket files such as Docker's")
	}
	return "namespaces are refused here, so commands can " + strings.Join(gaps, ", ")
}

// shared returns the paths that commands need and that, without namespaces, cannot be their own.
func (c confinement) shared() map[string]access {
	if c.namespaces {
		return nil
	}
	paths := map[string]access{"/proc": read, "/dev/shm": write}
	for _, device := range supervisor.Devices {
		paths[device] = write
	}
	return paths
}

// command returns the supervisor's command, and adds the view to its plan.
func (h *Host) command(v *view, network bool, plan *supervisor.Plan) (*exec.Cmd, error) { //nolint:unparam // it can fail on macOS
	// This name holds even if the program is replaced on disk during a run.
	cmd := &exec.Cmd{Path: "/proc/self/exe", Args: []string{supervisor.Name}, SysProcAttr: &syscall.SysProcAttr{}}
	if h.off() {
		return cmd, nil
	}
	plan.Landlock = h.landlock
	for _, rule := range v.rules() {
		if h.namespaces && rule.Access == write {
			plan.Grants = append(plan.Grants, rule) // whole, so that it can take new files; mounts cover what is hidden
		} else if rule.Access != none {
			plan.Grants = append(plan.Grants, v.around(rule)...)
		}
	}
	if !h.namespaces {
		plan.OwnPorts = !network && h.limitsNetwork()
		return cmd, nil
	}

	// Some tools, Java among them, ignore $HOME and write to the account's home folder.
	homes := slices.DeleteFunc(slices.Clone(h.homes), func(home string) bool {
		return v.at(home) != none || slices.ContainsFunc(supervisor.Scratch, func(dir string) bool { return within(dir, home) })
	})
	plan.Mounts, plan.MountLinks, plan.Loopback = v.mounts(homes), v.links, !network
	plan.Grants = append(plan.Grants, rule{Path: "/", Access: supervisor.List}, rule{Path: "/proc", Access: read}, rule{Path: "/dev", Access: write})
	for _, dir := range slices.Concat(supervisor.Scratch, homes) {
		plan.Grants = append(plan.Grants, rule{Path: dir, Access: write})
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNS | unix.CLONE_NEWPID | unix.CLONE_NEWIPC | unix.CLONE_VM | unix.CLONE_VFORK,
		AmbientCaps: []uintptr{unix.CAP_SYS_ADMIN, unix.CAP_NET_ADMIN},
	}
	if !network {
		cmd.SysProcAttr.Cloneflags |= unix.CLONE_NEWNET
	}
	return cmd, nil
}

// admit gives a supervisor that waits for its plan the ids of this process. Go
// could do that before the exec, but only by a full fork, whose cost grows with
// this process's memory.
func (c confinement) admit(pid int) error {
	if !c.namespaces {
		return nil
	}
	set := func(name, text string) error {
		return os.WriteFile(fmt.Sprintf("/proc/%d/%s", pid, name), []byte(text), 0)
	}
	same := func(id int) string { return fmt.Sprintln(id, id, 1) }
	return errors.Join(set("uid_map", same(os.Geteuid())), set("setgroups", "deny"), set("gid_map", same(os.Getegid())))
}

// around returns rules that cover all of r but the hidden paths below it.
// Landlock cannot take access away, so the folders on the way to a hidden path
// get no rule, and their other entries one each.
func (v *view) around(r rule) []rule {
	if !v.ways[r.Path] {
		return []rule{r}
	}
	var rules []rule
	entries, err := os.ReadDir(r.Path)
	if err != nil && r.Access == read && v.shut(r.Path) {
		return []rule{r} // an outer sandbox has done the same already
	}
	for _, entry := range entries {
		path := filepath.Join(r.Path, entry.Name())
		if _, own := v.paths[path]; !own && entry.Type() != os.ModeSymlink {
			rules = append(rules, v.around(rule{Path: path, Access: r.Access})...)
		}
	}
	return rules
}

// shut reports whether this process can open none of the hidden paths below dir.
func (v *view) shut(dir string) bool {
	for path, a := range v.paths {
		if a != none || !within(path, dir) {
			continue
		}
		if fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0); err == nil {
			_ = unix.Close(fd)
			return false
		}
	}
	return true
}

// mounts returns the view as mounts, parents first, with a throwaway folder at each of homes.
func (v *view) mounts(homes []string) []rule {
	mounts := view{paths: maps.Clone(v.paths), sources: v.sources}
	// A mount point cannot be renamed, which would carry a hidden path out from under its rule.
	for _, dir := range v.pinned() {
		mounts.paths[dir] = write
	}
	// The folders that lead from a throwaway one to a mount would be writable, and pass for the real ones.
	throwaway := slices.Concat(supervisor.Scratch, homes)
	for _, path := range slices.AppendSeq(slices.Clone(homes), maps.Keys(v.paths)) {
		for dir := filepath.Dir(path); dir != "/"; dir = filepath.Dir(dir) {
			if slices.Contains(throwaway, filepath.Dir(dir)) && v.at(dir) == none {
				mounts.paths[dir] = none
			}
		}
	}
	for _, home := range homes {
		mounts.paths[home] = supervisor.Private
	}
	return slices.DeleteFunc(mounts.rules(), func(r rule) bool { return within(r.Path, "/proc") })
}
