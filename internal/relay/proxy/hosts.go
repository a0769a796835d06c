package proxy

import (
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// Hosts is a list of sandbox.network, as package tasks has checked it. An entry is a name,
// "*." and a name, or an address, and may have a port. With no port it opens every port.
type Hosts []string

const localhost = "localhost"

// split returns the host of an entry in its plain form, and its port or "".
func split(entry string) (host, port string) {
	host, port, err := net.SplitHostPort(entry)
	if err != nil {
		host = strings.Trim(entry, "[]")
	}
	if address, err := netip.ParseAddr(host); err == nil {
		return address.Unmap().String(), port
	}
	return strings.TrimSuffix(strings.ToLower(host), "."), port
}

// allows reports whether the list opens a target, which is a host and a port.
func (h Hosts) allows(target string) bool {
	host, port := split(target)
	return slices.ContainsFunc(h, func(entry string) bool {
		listedHost, listedPort := split(entry)
		if listedPort != "" && listedPort != port {
			return false
		}
		if suffix, ok := strings.CutPrefix(listedHost, "*"); ok {
			return strings.HasSuffix(host, suffix) && !isAddress(host)
		}
		return host == listedHost
	})
}

func isAddress(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil
}

// Local is a port of the machine's loopback that is put on a sandbox's own.
type Local struct {
	Target string         // The entry of the list.
	Inside netip.AddrPort // Where commands find it.
}

// Locals returns the entries that name a port of the loopback. Most programs reach the
// loopback without asking a proxy, and a database's client knows no proxy at all.
func (h Hosts) Locals() []Local {
	var locals []Local
	for _, entry := range h {
		host, portText := split(entry)
		port, err := strconv.ParseUint(portText, 10, 16)
		if err != nil {
			continue
		}
		hosts := []string{host}
		if host == localhost {
			hosts = []string{"127.0.0.1", "::1"}
		}
		for _, host := range hosts {
			address, _ := netip.ParseAddr(host) // A name gives the zero address, which is no loopback.
			inside := netip.AddrPortFrom(address, uint16(port))
			isTaken := slices.ContainsFunc(locals, func(l Local) bool { return l.Inside == inside })
			if address.IsLoopback() && !isTaken {
				locals = append(locals, Local{Target: entry, Inside: inside})
			}
		}
	}
	return locals
}

var thisNetwork = netip.MustParsePrefix("0.0.0.0/8")

// isInternal reports whether an address leads to this machine's loopback or is link-local,
// as a cloud's metadata service is.
func isInternal(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	return address.IsLoopback() || address.IsLinkLocalUnicast() || address.IsLinkLocalMulticast() ||
		address.IsUnspecified() || thisNetwork.Contains(address)
}
