package tasks

import (
	"bytes"
	"encoding/json"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/swarm/tasks/internal/document"
)

// readNetwork reads sandbox.network, which is a switch or a list of hosts.
func readNetwork(v document.Value) (open bool, hosts []string) {
	if v.IsList() {
		return false, union(readEach(v, readHost), nil)
	}
	// One host stands for a list of one. A bare word is more likely a misspelt switch.
	if !v.IsMapping() && strings.ContainsAny(v.Text(), ".:") {
		return false, []string{readHost(v)}
	}
	return v.Bool(), nil
}

var hostName = regexp.MustCompile(`^(\*\.)?([a-z0-9_]([a-z0-9_-]*[a-z0-9])?\.)*[a-z]([a-z0-9_-]*[a-z0-9])?$`)

// readHost reads an entry of sandbox.network, and returns it in its plain form.
func readHost(v document.Value) string {
	text := strings.ToLower(v.Text())
	host, port, err := net.SplitHostPort(text)
	hasPort := err == nil
	if !hasPort {
		host = strings.Trim(text, "[]")
	}
	host = strings.TrimSuffix(host, ".")
	address, err := netip.ParseAddr(host)
	isAddress := err == nil
	if isAddress {
		host = address.Unmap().String()
	}
	number, err := strconv.ParseUint(port, 10, 16)

	switch {
	case strings.ContainsAny(text, "/@"):
		v.Hide() // A URL may hold a password.
		v.Errorf("network lists hosts, not URLs or ranges\nhint: write only the host, as in registry.example.com")
	case host == "*", host == "true", host == "false":
		v.Errorf("%q is no host\nhint: to open every host, write network: true", host)
	case !isAddress && !hostName.MatchString(host):
		v.Errorf("%q is no host\nhint: write a name, *.NAME or an address, with :PORT after it if you like", text)
	case hasPort && (err != nil || number == 0):
		v.Errorf("%q has no valid port\nhint: write a number from 1 to 65535 after the colon", text)
	case !hasPort && slices.Contains([]string{"localhost", "127.0.0.1", "::1"}, host):
		v.Errorf("%s needs a port, since the sandbox has a loopback of its own\nhint: write, say, localhost:5432", host)
	}
	if hasPort {
		return net.JoinHostPort(host, strconv.FormatUint(number, 10))
	}
	return host
}

// sandboxFields is a Sandbox without its methods.
type sandboxFields Sandbox

// sandboxJSON has network as a task file does: true, or the list of hosts.
type sandboxJSON struct {
	Network json.RawMessage `json:"network,omitempty"`
	sandboxFields
}

// MarshalJSON writes the sandbox as a task file has it.
func (s Sandbox) MarshalJSON() ([]byte, error) {
	written := sandboxJSON{sandboxFields: sandboxFields(s)}
	if s.Network {
		written.Network = json.RawMessage("true")
	} else if len(s.Hosts) > 0 {
		written.Network, _ = json.Marshal(s.Hosts) // Strings always have a JSON form.
	}
	return json.Marshal(written)
}

// UnmarshalJSON reads what MarshalJSON wrote. It refuses a key of a later release, which would go unheeded.
func (s *Sandbox) UnmarshalJSON(data []byte) error {
	var written sandboxJSON
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&written); err != nil {
		return err
	}
	*s = Sandbox(written.sandboxFields)
	switch {
	case written.Network == nil:
		return nil
	case bytes.HasPrefix(written.Network, []byte("[")):
		return json.Unmarshal(written.Network, &s.Hosts)
	}
	return json.Unmarshal(written.Network, &s.Network)
}
