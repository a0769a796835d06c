package supervisor

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"

	"golang.org/x/sys/unix"
)

// Scratch lists the folders that a mount namespace has empty, writable and to itself.
var Scratch = []string{"/tmp", "/var/tmp", "/dev/shm"}

// Devices lists the device files that every command may use.
var Devices = []string{"/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom", "/dev/tty"}

// A tree is a new root in the making. After its first error it does nothing more.
type tree struct {
	root string
	seal []string // mounts to make read-only once the mount points in them exist
	err  error
}

// changeRoot moves this process to a root that holds only the plan's mounts.
// What is not there cannot be connected to, and what is read-only cannot have
// its mode or times changed; Landlock prevents neither.
func changeRoot(plan Plan) error {
	t := &tree{root: plan.Home} // any folder will do: it is covered only until the pivot
	t.try("/", func() error { return unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "") })
	t.empty("/")
	t.try("/", func() error { return unix.Mount("", t.root, "", unix.MS_UNBINDABLE, "") })
	t.fresh("/proc", "proc", unix.MS_RDONLY|unix.MS_NODEV|unix.MS_NOEXEC, "")
	t.fresh("/dev/pts", "devpts", unix.MS_NOEXEC, "newinstance,ptmxmode=0666")
	for _, dir := range Scratch {
		t.fresh(dir, "tmpfs", unix.MS_NODEV, "mode=1777")
	}
	for _, device := range Devices {
		t.add(Rule{Path: device, Access: Read}) // a read-only mount does not stop writes to a device
	}
	for _, rule := range plan.Mounts {
		t.add(rule)
	}
	for _, links := range []map[string]string{plan.MountLinks, {
		"/dev/ptmx": "pts/ptmx", "/dev/fd": "/proc/self/fd",
		"/dev/stdin": "fd/0", "/dev/stdout": "fd/1", "/dev/stderr": "fd/2",
	}} {
		for name, target := range links {
			_ = symlink(target, t.root+name) // fails where a mount has brought the link along
		}
	}
	for _, dir := range t.seal {
		t.restrict(dir, 0, unix.MOUNT_ATTR_RDONLY)
	}
	t.try("/", func() error { return unix.Chdir(t.root) })
	t.try("/", func() error { return unix.PivotRoot(".", ".") })
	t.try("/", func() error { return unix.Unmount(".", unix.MNT_DETACH) })
	return t.err
}

func (t *tree) try(name string, step func() error) {
	if t.err != nil {
		return
	}
	if err := step(); err != nil {
		t.err = fmt.Errorf("mount %s: %w", name, err)
	}
}

func (t *tree) add(rule Rule) {
	source := cmp.Or(rule.Source, rule.Path)
	info, err := os.Lstat(source)
	switch {
	case err != nil: // gone, or out of this user's reach
	case rule.Access == Private:
		if info.IsDir() {
			t.fresh(rule.Path, "tmpfs", unix.MS_NODEV, "mode=700")
		}
	case rule.Access == None && info.IsDir():
		t.empty(rule.Path)
	case rule.Access == None:
		t.bind(os.DevNull, rule.Path, false)
		t.restrict(rule.Path, 0, unix.MOUNT_ATTR_RDONLY|unix.MOUNT_ATTR_NODEV) // so that opening it is denied
	default:
		t.bind(source, rule.Path, info.IsDir())
		if rule.Access == Read {
			t.restrict(rule.Path, unix.AT_RECURSIVE, unix.MOUNT_ATTR_RDONLY)
		}
	}
}

// empty mounts a folder that holds nothing but later mounts.
func (t *tree) empty(dir string) {
	t.fresh(dir, "tmpfs", unix.MS_NODEV, "mode=755")
	t.seal = append(t.seal, dir)
}

func (t *tree) fresh(dir, kind string, flags uintptr, options string) {
	t.try(dir, func() error { return os.MkdirAll(t.root+dir, 0o755) })
	t.try(dir, func() error { return unix.Mount(kind, t.root+dir, kind, flags|unix.MS_NOSUID, options) })
}

func (t *tree) bind(source, name string, isDir bool) {
	target := t.root + name
	t.try(name, func() error {
		if isDir {
			return os.MkdirAll(target, 0o755)
		}
		if _, err := os.Lstat(target); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return errors.Join(os.MkdirAll(path.Dir(target), 0o755), unix.Mknod(target, unix.S_IFREG, 0))
	})
	t.try(name, func() error { return unix.Mount(source, target, "", unix.MS_BIND|unix.MS_REC, "") })
}

func (t *tree) restrict(name string, flags uint, attributes uint64) {
	t.try(name, func() error {
		err := unix.MountSetattr(unix.AT_FDCWD, t.root+name, flags, &unix.MountAttr{Attr_set: attributes})
		if errors.Is(err, unix.ENOSYS) {
			return remount(t.root+name, flags == unix.AT_RECURSIVE, attributes)
		}
		return err
	})
}

// traces describes what can outlast the processes of a sandbox in its
// namespaces: files in memory, ports that wait after a close, and System V objects.
func traces(plan Plan) (text string) {
	if len(plan.Mounts) == 0 {
		return ""
	}
	folders := slices.Clone(Scratch)
	for _, rule := range plan.Mounts {
		if rule.Access == Private {
			folders = append(folders, rule.Path)
		}
	}
	for _, dir := range folders {
		var disk unix.Statfs_t
		var top unix.Stat_t
		if unix.Statfs(dir, &disk) == nil && disk.Type == unix.TMPFS_MAGIC && unix.Stat(dir, &top) == nil {
			text += fmt.Sprintln(disk.Ffree, top.Mode)
		}
	}
	for _, name := range []string{"shm", "sem", "msg"} {
		objects, _ := os.ReadFile("/proc/sysvipc/" + name)
		text += string(objects)
	}
	if plan.Loopback {
		packets, _ := os.ReadFile("/proc/net/dev") // with no traffic, no port can be waiting
		text += string(packets)
	}
	return text
}

// releaseTemp unmounts the temp folder, which cannot be removed before.
func releaseTemp(plan Plan) {
	if len(plan.Mounts) > 0 {
		_ = unix.Unmount(plan.Temp, unix.MNT_DETACH) // fails if it never was mounted
	}
}
