package sandbox

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"example.com/swarm/internal/advice"
)

var (
	offline = regexp.MustCompile(`(?i)network is unreachable|could(n't| not) resolve|failure in name resolution|no such host|` +
		`dial (tcp|udp)|nodename nor servname|network access (is )?disabled|network (connectivity is|was) disabled|in offline mode|--offline was specified|\b(?-i:ENETUNREACH|EAI_AGAIN|ENOTFOUND|UnknownHostException)\b`)
	refused   = regexp.MustCompile(`(?i)connection refused|\bECONNREFUSED|(couldn't|could not|failed to) connect`)
	loopback  = regexp.MustCompile(`localhost|127\.0\.0\.1|::1`)
	barred    = regexp.MustCompile(`(?i)connect\b.*(permission denied|EACCES)`)
	denied    = regexp.MustCompile(`(?i)permission denied|not permitted|read-only file system|\b(EACCES|EPERM|EROFS)\b`)
	portTaken = regexp.MustCompile(`(?i)already in use|EADDRINUSE`)
	// In a mount namespace, what is out of reach does not exist.
	missing      = regexp.MustCompile(`(?i)no such file|not found|nonexistent|can't cd|cannot open|does not exist|\bENOENT`)
	noProgram    = regexp.MustCompile(`(?m)sh: (?:(?:line )?\d+: )?([\w.+-]+): (?:command )?not found$`)
	siblingPath  = regexp.MustCompile(`(?:^|[^\w./])\.\./([\w@][\w.@+-]*)`)
	absolutePath = regexp.MustCompile(`(?:^|[\s'"‘“(=` + "`" + `])(/[^\s'"’”):,` + "`" + `]+)`)
)

// hint names the setting that would allow what a failed command seems to have been denied.
func (b *Box) hint(ctx context.Context, output string) string {
	if b.host.off() {
		return ""
	}
	for line := range strings.Lines(output) {
		isDenied := denied.MatchString(line)
		if !isDenied && !missing.MatchString(line) {
			continue
		}
		if program, rest, ok := strings.Cut(line, ": "); ok && strings.Contains(rest, ": ") && isProgramFolder(filepath.Dir(program)) {
			line = rest // the program is who complains, not what about
		}
		for _, match := range absolutePath.FindAllStringSubmatch(line, 4) {
			if hint := b.pathHint(ctx, filepath.Clean(match[1]), isDenied); hint != "" {
				return hint
			}
		}
		if match := siblingPath.FindStringSubmatch(line); match != nil && b.shown != b.dir {
			if hint := b.pathHint(ctx, filepath.Join(b.shown, "..", match[1]), false); hint != "" && exists(filepath.Join(b.shown, "..", match[1])) {
				return hint
			}
		}
	}
	serve := "what setup starts ends with it, and " + advice.Setting(ctx, "services", "") + " starts a server in each sandbox"
	network := advice.Setting(ctx, "sandbox.network", "")
	switch program := noProgram.FindStringSubmatch(output); {
	case program != nil && b.host.first("$PATH/"+program[1]) == "":
		return program[1] + " is not on PATH; install it, or have setup do so"
	case (b.network || b.host.seatbelt) && refused.MatchString(output) && loopback.MatchString(output):
		return "nothing listens there; " + serve
	case b.network || !b.host.limitsNetwork():
	case b.proxied && offline.MatchString(output):
		return "the hosts in sandbox.network are reached through the proxy that HTTPS_PROXY names, which the program must use"
	case !b.host.namespaces && !b.host.seatbelt && (barred.MatchString(output) || refused.MatchString(output)):
		return "the sandbox can connect only to a server that listens on port 0 and takes what it gets; " + network + " allows the rest"
	case offline.MatchString(output) && !strings.Contains(output, "dial tcp 127."):
		return "the sandbox has no network; " + network + " allows it"
	case refused.MatchString(output) && b.host.namespaces:
		return "the sandbox has a loopback of its own: " + serve + "; " + network + " reaches one that runs outside"
	}
	return ""
}

func (b *Box) pathHint(ctx context.Context, path string, denied bool) string {
	if rest, ok := strings.CutPrefix(path, b.env["HOME"]+"/"); ok && !denied {
		if path = filepath.Join(b.host.home, rest); !exists(path) {
			return ""
		}
	}
	resolved, _ := resolve(path)
	parent := filepath.Dir(resolved)
	// Not a denial: a URL's path, or a file that is missing from a shared temp folder.
	isNew := exists(parent) && parent != "/" && parent != "/tmp"
	writing := advice.Setting(ctx, "sandbox.write", path)
	switch a := b.view.at(resolved); {
	case a == write, within(resolved, "/proc"), a == none && !denied && !exists(resolved) && within(b.shown, parent):
	case a == read && denied:
		return fmt.Sprintf("%s is read-only in the sandbox; %s allows writing there", path, writing)
	case a == none && (denied || exists(resolved) || isNew):
		return fmt.Sprintf("%s is outside the sandbox; %s allows reading it, and %s writing",
			path, advice.Setting(ctx, "sandbox.read", path), writing)
	}
	return ""
}
