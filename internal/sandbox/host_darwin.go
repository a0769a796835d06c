package sandbox

import (
	"os"
	"os/exec"
	"strings"
	"syscall"

	"example.com/swarm/internal/sandbox/supervisor"
)

// systemPaths are readable. /System is not named whole, because /System/Volumes/Data is the user's disk.
var systemPaths = strings.Fields(`/usr /bin /sbin /etc /opt /nix/store /nix/var/nix/profiles /run/current-system
	/System/Library /System/Cryptexes /System/Volumes/Preboot /Library/Apple /Library/Developer /Library/Frameworks
	/Library/Java /Library/Perl /Library/Python /Library/Ruby /Library/Preferences /Applications/Xcode.app
	/var/db/dyld /var/db/timezone /var/db/xcode_select_link /var/select /etc/resolv.conf`)

func candidates() []confinement { return []confinement{{seatbelt: true}} }

func (c confinement) limitsNetwork() bool { return c.seatbelt }

func (confinement) gaps() string {
	return "on macOS commands share your loopback and its ports, and a process that starts its own session can outlive its task"
}

func (confinement) shared() map[string]access { return nil }

// command returns the supervisor's command. The supervisor runs inside the
// profile, since only processes of one sandbox may signal each other.
func (c confinement) command(v *view, network bool, _ *supervisor.Plan) (*exec.Cmd, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := &exec.Cmd{Path: self, Args: []string{supervisor.Name}}
	if c.seatbelt {
		self, _ = resolve(self)
		// sandbox-exec cannot set argv[0].
		cmd = exec.Command("/usr/bin/sandbox-exec", "-p", seatbeltProfile(v, self, network),
			"/bin/bash", "-c", `exec -a "$0" "$1"`, supervisor.Name, self)
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{}
	return cmd, nil
}

func (c confinement) admit(int) error { return nil }
