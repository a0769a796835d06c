package sandbox

import (
	"net"
	"net/netip"
	"testing"
)

func TestCommandsReachAListenerOfTheirBox(t *testing.T) {
	each(t, func(w *world) {
		box := w.openWithSelf()
		addresses := []netip.AddrPort{AnyPort}
		if box.HasOwnLoopback() {
			addresses = append(addresses, netip.MustParseAddrPort("127.0.0.1:80"))
		}
		for _, address := range addresses {
			listener, err := box.Listen(w.Context(), address)
			w.must(err)
			w.works(box, `PART=dial "$SELF" tcp `+listener.Addr().String(), "")
			conn, err := box.Dial(w.Context(), listener.Addr().String())
			w.must(err)
			w.must(conn.Close())
			w.must(listener.Close())
			w.fails(box, `PART=dial "$SELF" tcp `+listener.Addr().String())
		}
	})
}

func TestLandlockOpensOnlyTheListedFixedPorts(t *testing.T) {
	each(t, func(w *world) {
		if w.namespaces || !w.limitsNetwork() {
			w.Skip("ports are listed only for Landlock")
		}
		// These lie below the ports that the kernel hands out.
		var ports []netip.AddrPort
		for port := uint16(21000); len(ports) < 2 && port < 22000; port++ {
			address := netip.AddrPortFrom(AnyPort.Addr(), port)
			if listener, err := net.Listen("tcp", address.String()); err == nil {
				defer listener.Close()
				ports = append(ports, address)
			}
		}
		w.policy.Ports = []uint16{ports[0].Port()}
		box := w.openWithSelf()
		w.works(box, `PART=dial "$SELF" tcp `+ports[0].String(), "")
		w.fails(box, `PART=dial "$SELF" tcp `+ports[1].String())
	})
}
