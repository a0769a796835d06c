package sandbox

import (
	"fmt"
	"path/filepath"
	"strings"
)

// seatbeltBase denies everything but what any program needs. It leaves out
// kern.procargs2, which shows other processes' environments, and the services
// that start programs.
const seatbeltBase = `(version 1)
(deny default)
(allow process-fork process-exec)
(allow signal (target same-sandbox))
(allow process-info* (target same-sandbox))
(allow sysctl-read
  (sysctl-name-prefix "hw.") (sysctl-name-prefix "machdep.cpu.") (sysctl-name-prefix "vm.") (sysctl-name-prefix "net.")
  (sysctl-name-prefix "kern.os") (sysctl-name-prefix "kern.max") (sysctl-name-prefix "kern.proc.") (sysctl-name-prefix "kern.ipc.")
  (sysctl-name "kern.argmax" "kern.boottime" "kern.hostname" "kern.ngroups" "kern.usrstack64" "kern.version" "kern.secure_kernel" "kern.tcsm_available" "kern.tcsm_enable"
    "sysctl.proc_translated" "sysctl.proc_cputype"))
(allow sysctl-write (sysctl-name "kern.grade_cputype" "kern.tcsm_enable"))
(allow user-preference-read)
(allow iokit-open (iokit-registry-entry-class "RootDomainUserClient"))
(allow system-socket (socket-domain AF_UNIX))
(allow mach-lookup (global-name "com.apple.system.opendirectoryd.libinfo" "com.apple.system.opendirectoryd.membership"
  "com.apple.system.logger" "com.apple.system.notification_center" "com.apple.bsd.dirhelper"
  "com.apple.logd" "com.apple.PowerManagement.control"))
(allow ipc-posix-sem ipc-posix-shm)
(allow file-read-metadata)
(allow file-read* (literal "/" "/dev/random" "/dev/urandom"))
(allow file-read* file-write-data file-ioctl (literal "/dev/null" "/dev/zero" "/dev/dtracehelper") (subpath "/dev/fd"))
(allow network-bind network-inbound (local ip "localhost:*"))
(allow network-outbound (remote ip "localhost:*"))
`

const seatbeltNetwork = `(allow network-bind network-inbound (local ip "*:*"))
(allow network-outbound (remote ip "*:*") (literal "/private/var/run/mDNSResponder"))
(allow system-socket)
(allow mach-lookup (global-name "com.apple.SecurityServer" "com.apple.ocspd" "com.apple.trustd" "com.apple.trustd.agent" "com.apple.networkd"
  "com.apple.SystemConfiguration.configd" "com.apple.SystemConfiguration.DNSConfiguration"))
`

// seatbeltScratch allows the names that Apple's git, cc and mktemp write below
// /var/folders whatever TMPDIR says. The rest there, with other Boxes' temp folders, stays hidden.
const seatbeltScratch = `(allow file-read* file-read-data file-read-xattr file-write*
  (regex #"^/private/var/folders/[^/]+/[^/]+/(T/(xcrun_db|tmp\.|TemporaryItems|[^/]+-[0-9a-f]+\.[a-z]+$)|C/(clang|mds|com\.apple\.DeveloperTools))"))
`

// seatbeltProfile returns a view as a macOS sandbox profile for the supervisor
// at self. The last rule that matches decides, so parents come first.
func seatbeltProfile(v *view, self string, network bool) string {
	var profile strings.Builder
	add := func(form, path string) {
		fmt.Fprintf(&profile, form+"\n", `"`+strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(path)+`"`)
	}
	profile.WriteString(seatbeltBase)
	if network {
		profile.WriteString(seatbeltNetwork)
	}
	for _, rule := range v.rules() {
		add(map[access]string{
			none:  "(deny file-read-data file-read-xattr file-write* network-bind network-outbound (subpath %s))",
			read:  "(allow file-read* file-read-data file-read-xattr (subpath %s))",
			write: "(allow file-read* file-read-data file-read-xattr file-write* network-bind network-inbound network-outbound (subpath %s))",
		}[rule.Access], rule.Path)
	}
	profile.WriteString(seatbeltScratch)
	for _, dir := range v.pinned() {
		add("(deny file-write-unlink (literal %s))", dir)
	}
	add("(allow file-read-data (literal %s))", self)
	add("(allow file-read-data (literal %s))", filepath.Dir(v.temp))
	return profile.String()
}
