package redact

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"strings"
	"testing"
)

func TestWhatCountsAsAKey(t *testing.T) {
	for want, entries := range map[bool][]string{
		true: {
			"OPENAI_API_KEY=sk-4f9a1c77e2", "GITHUB_TOKEN=marker-6120", "db_password=Tr0ub4dor&3", "PGPASSWORD=c0rrect-horse", "npm_config__authToken=4f9a1c77e2",
			"AWS_SECRET_ACCESS_KEY=/K7MDENG/bPxRfi+CY", "SECRET_KEY_BASE=4f9a1c77e2", "NAMED=anywords", "MYSQL_PWD=4f9a1c77e2", "API_KEY=sk-test-4f9a1c77",
		},
		false: {
			"OPENAI_API_KEY=ollama", "OPENAI_API_KEY=lm-studio", "OPENAI_API_KEY=not-needed", "OPENAI_API_KEY=sk-no-key-required", "NAMED=placeholder", "API_KEY=",
			"USE_TOKEN=true", "MAX_TOKENS=100000000", "POSTGRES_PASSWORD=postgres", "TOKENIZERS_PARALLELISM=sometimes-1", "KEYBOARD=us-intl-1",
			"SSH_AUTH_SOCK=/tmp/ssh-Xy12/agent.3", "SSH_KEY=~/.ssh/id_ed25519", "SIGNING_KEY=/Users/Me/Key.pem", "GOOGLE_APPLICATION_CREDENTIALS=/srv/account.json",
			"GIT_AUTHOR_NAME=Some Body", "PWD=/srv/Project1", "PATH=/usr/bin:/bin", "GIT_CONFIG_KEY_0=safe.directory", "AUTH_SERVER=https://example.com/login",
		},
	} {
		for _, entry := range entries {
			name, value, _ := strings.Cut(entry, "=")
			r, text := New([]string{entry}, "NAMED"), "a "+value+" b"
			what, found := r.Find(text)
			if found != want || want && (what != "the value of "+name || r.Text(text) != "a [redacted] b") || !want && r.Text(text) != text {
				t.Errorf("%s: found %q, text %q", entry, what, r.Text(text))
			}
		}
	}
}

func TestText(t *testing.T) {
	base := New([]string{"HTTPS_PROXY=http://me:p%40ssw0rd-1@example.com", "A_KEY= 1234-abcd-5678\n"})
	r := base.With("abcd-5678-wxyz", "Bearer 9f8e7d6c5b", "application/json", "")
	for text, want := range map[string]string{
		"http://me:p%40ssw0rd-1@example.com p@ssw0rd-1": "http://me:[redacted]@example.com [redacted]",
		"<1234-abcd-5678-wxyz> 1234-abcd-5678":          "<[redacted]> [redacted]",
		"9f8e7d6c5b application/json":                   "[redacted] application/json",
	} {
		if got := r.Text(text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if _, found := base.Find("9f8e7d6c5b"); found {
		t.Error("With changed its receiver")
	}
}

func TestPrivateKeys(t *testing.T) {
	der, err := x509.MarshalPKCS8PrivateKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	if err != nil {
		t.Fatal(err)
	}
	encode := func(kind string, headers map[string]string, copies int) string {
		block := &pem.Block{Type: kind, Headers: headers, Bytes: []byte(strings.Repeat(string(der), copies) + "rest")}
		return strings.TrimSpace(string(pem.EncodeToMemory(block)))
	}
	key := encode("RSA PRIVATE KEY", nil, 3)
	header, _, _ := strings.Cut(key, "\n")
	footer := strings.Replace(header, "BEGIN", "END", 1)
	r := New(nil)
	for _, block := range []string{
		key, encode("PRIVATE KEY", nil, 1), encode("PGP PRIVATE KEY BLOCK", nil, 2),
		encode("EC PRIVATE KEY", map[string]string{"Proc-Type": "4,ENCRYPTED", "DEK-Info": "AES-128-CBC,00"}, 2),
		strings.ReplaceAll(key, "\n", `\n`), strings.ReplaceAll(key, "\n", "\r\n+  "), strings.ReplaceAll(key, "\n", "\\n\" +\n\t\""),
		strings.ReplaceAll(key, "\n", "\n  12\t"), key[:len(header)+115],
		header + "\nMIIEowIBAAKCAQEA7\nq8ZrT3vXk29LmN4pQ\n" + footer,
	} {
		text := "before " + block + "; after"
		if what, _ := r.Find(text); what != "a private key" || r.Text(text) != "before [redacted]; after" {
			t.Errorf("%q: found %q, text %q", block, what, r.Text(text))
		}
	}
	for _, text := range []string{
		header, "A key starts with " + header + " and ends with " + footer, header + "\n...\n" + footer, header + "\nYOUR KEY HERE\n" + footer,
		fmt.Sprintf("const begin = %q\nconst end = %q", header, footer), encode("PUBLIC KEY", nil, 2), encode("CERTIFICATE", nil, 2),
	} {
		if _, found := r.Find(text); found || r.Text(text) != text {
			t.Errorf("%q was taken for a key", text)
		}
	}
}

func TestPatchKeepsItsShape(t *testing.T) {
	der, err := x509.MarshalPKCS8PrivateKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	if err != nil {
		t.Fatal(err)
	}
	marked := func(mark string) string {
		block := string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
		return mark + strings.ReplaceAll(strings.TrimSpace(block), "\n", "\n"+mark) + "\n"
	}
	if got, want := New(nil).Patch(marked(" ")+marked("+")), marked(" ")+"+[redacted]\n+\n+\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
