package gitops

import "testing"

func TestAFaultIsNoRefusal(t *testing.T) {
	for words, want := range map[string]string{
		"! [remote rejected] main -> main (Internal Server Error)":                           "passing",
		"remote: fatal error in commit_refs\n! [remote rejected] main -> main (failure)":     "passing",
		"error: RPC failed; HTTP 502 curl 22 The requested URL returned error: 502":          "passing",
		"fatal: unable to access 'https://host/': The requested URL returned error: 429":     "passing",
		"fatal: unable to access 'https://host/': The requested URL returned error: 403":     "refused",
		"remote: see rule 503\n! [remote rejected] main -> main (pre-receive hook declined)": "refused",
		"cannot lock ref 'refs/heads/a/b': 'refs/heads/a' exists; cannot create":             "refused",
		"cannot lock ref 'refs/heads/a'\n! [remote rejected] a -> a (failed to update ref)":  "",
		"error: RPC failed; HTTP 413 curl 22 The requested URL returned error: 413":          "",
	} {
		if err := (&gitError{words: words}); passing(err) != (want == "passing") || refused(err) != (want == "refused") {
			t.Errorf("%q: passing is %v and refused is %v", words, passing(err), refused(err))
		}
	}
}

func TestAnotherProtocolIsNoFork(t *testing.T) {
	for address, want := range map[string]bool{
		"git@Host.test:acme/shop.git":          true,
		"ssh://git@host.test:2222/acme/shop":   true,
		"https://ann:key@host.test/acme/shop/": true,
		"git@host.test:ann/shop.git":           false,
		"https://elsewhere.test/acme/shop.git": false,
		"/acme/shop.git":                       false,
	} {
		if samePlace("https://host.test/acme/shop.git", address) != want {
			t.Errorf("%s: want %v", address, want)
		}
	}
}
