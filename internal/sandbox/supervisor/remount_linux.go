package supervisor

import (
	"errors"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

var unescapeMountPoint = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

// remount does what mount_setattr does, for kernels before 5.12.
func remount(top string, recursive bool, attributes uint64) error {
	points := []string{top}
	if recursive {
		table, err := os.ReadFile("/proc/self/mountinfo")
		if err != nil {
			return err
		}
		for line := range strings.Lines(string(table)) {
			if point := unescapeMountPoint.Replace(strings.Fields(line)[4]); strings.HasPrefix(point, top+"/") {
				points = append(points, point)
			}
		}
	}
	for i, point := range points {
		var disk unix.Statfs_t
		err := unix.Statfs(point, &disk)
		if err == nil {
			// A user namespace may drop none of these. Their numbers are those of mount's flags, as are the attributes'.
			kept := uintptr(disk.Flags) & (unix.ST_NOSUID | unix.ST_NODEV | unix.ST_NOEXEC)
			err = unix.Mount("", point, "", unix.MS_REMOUNT|unix.MS_BIND|kept|uintptr(attributes), "")
		}
		// A mount that is covered, or out of this user's reach, is out of the commands' too.
		unreachable := errors.Is(err, unix.ENOENT) || errors.Is(err, unix.EACCES) || errors.Is(err, unix.EINVAL)
		if err != nil && (i == 0 || !unreachable) {
			return err
		}
	}
	return nil
}
