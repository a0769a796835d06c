package sandbox

import (
	"strings"
	"testing"
)

func TestSeatbeltProfile(t *testing.T) {
	w := newWorld(t, confinement{seatbelt: true})
	w.file("home/.config/gh/hosts.yml", "")
	w.file(`odd") (allow default) ("\/file`, "")
	w.policy.Write, w.policy.Read = []string{"~"}, []string{w.root + `/odd") (allow default) ("\`}
	v := (&Host{w.confinement, survey()}).view(w.policy, "/private/tmp/swarm-1")
	profile := strings.ReplaceAll(seatbeltProfile(v, "/bin/swarm", false), w.root, "")

	const (
		hide  = "(deny file-read-data file-read-xattr file-write* network-bind network-outbound (subpath "
		read  = "(allow file-read* file-read-data file-read-xattr (subpath "
		write = "(allow file-read* file-read-data file-read-xattr file-write* network-bind network-inbound network-outbound (subpath "
	)
	// The last rule that matches decides, so the order is part of the meaning.
	rest := profile
	for _, want := range []string{
		"(version 1)\n(deny default)\n",
		`(allow network-outbound (remote ip "localhost:*"))`,
		write + `"/home"))`,
		hide + `"/home/.cache/swarm"))`,
		write + `"/home/.cache/swarm/worktrees/1"))`,
		hide + `"/home/.config/gh"))`,
		read + `"/odd\") (allow default) (\"\\"))`,
		`xcrun_db`,
		`(deny file-write-unlink (literal "/home/.config"))`,
		`(allow file-read-data (literal "/bin/swarm"))`,
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%s is missing or out of order in\n%s", want, profile)
		}
	}
	const anywhere = `(remote ip "*:*")`
	if strings.Contains(profile, anywhere) || !strings.Contains(seatbeltProfile(v, "/bin/swarm", true), anywhere) {
		t.Error("the network is to be open exactly when asked for")
	}
}
