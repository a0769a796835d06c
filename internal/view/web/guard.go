package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"example.com/swarm/internal/view/report"
)

// policy lets a page use its own style sheet and script, and talk to this server.
var policy = "default-src 'none'; style-src '" + report.Hash(style()) + "'; script-src '" + report.Hash(script()) +
	"'; connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// admit returns why a request may not go on to its route, whichever that is.
func (s *server) admit(w http.ResponseWriter, r *http.Request) error {
	h := w.Header()
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")

	host := url.URL{Scheme: "http", Host: r.Host}
	if !s.knownAs(host.Hostname()) {
		return refuse(http.StatusForbidden, "the server is not known by that name\nhint: use its address, or localhost")
	}
	if origin := r.Header.Get("Origin"); origin != "" && !strings.EqualFold(origin, host.String()) {
		return refuse(http.StatusForbidden, "the request comes from another site")
	}

	// Browsers share cookies between ports, so each server names its own.
	sum := sha256.Sum256([]byte("cookie " + s.config.Token))
	pass := http.Cookie{Name: "swarm-" + host.Port(), Value: hex.EncodeToString(sum[:]), Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode}
	var proven bool
	switch scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); {
	case scheme != "":
		proven = strings.EqualFold(scheme, "Bearer") && same(token, s.config.Token)
	case !isAPI(r) && same(r.URL.Query().Get("token"), s.config.Token):
		proven = true
		http.SetCookie(w, &pass)
	default:
		proven = slices.ContainsFunc(r.CookiesNamed(pass.Name), func(c *http.Cookie) bool { return same(c.Value, pass.Value) })
	}
	if !proven {
		h.Set("WWW-Authenticate", "Bearer")
		return refuse(http.StatusUnauthorized, "the token is missing or wrong\n"+
			"hint: open the address that swarm serve printed last, or send its token as Authorization: Bearer TOKEN. "+
			"A restart changes the token, unless SWARM_SERVE_TOKEN sets it")
	}
	return nil
}

// knownAs keeps out a site that has pointed a name of its own at this machine.
func (s *server) knownAs(host string) bool {
	if address, err := netip.ParseAddr(host); err == nil {
		return address.IsLoopback() || s.config.Open
	}
	is := func(name string) bool { return strings.EqualFold(name, host) }
	return host != "" && (is("localhost") || slices.ContainsFunc(s.config.Names, is))
}

// same compares secrets in a time that tells nothing of them. Nothing is no secret.
func same(given, secret string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(secret))
	return given != "" && subtle.ConstantTimeCompare(a[:], b[:]) == 1
}
