// Package redact keeps keys out of prompts, logs and commits. Start with [New].
package redact

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const marker = "[redacted]"

// minLength is the length below which a value turns up in ordinary text by chance.
const minLength = 8

// Redactor knows a set of keys. It never changes, so it is safe for concurrent use.
type Redactor struct {
	keys        []Key
	keepsBlocks bool // Private key blocks are left as they are.
}

// Key is a secret, and what it is in words that do not give it away.
type Key struct{ Value, What string }

// New returns a Redactor that knows the values of the key-like variables in
// environ and of those named, and the password of every URL in environ.
// Values that are short or plainly no secret are left out.
func New(environ []string, names ...string) *Redactor {
	r := new(Redactor)
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		if slices.Contains(names, name) || KeyLike(name) && !setting.MatchString(value) {
			r.add(value, "the value of "+name)
		}
		for _, match := range urlPassword.FindAllStringSubmatch(value, -1) {
			if password := match[1]; !setting.MatchString(password) {
				r.add(password, "the password in "+name)
				if plain, err := url.PathUnescape(password); err == nil {
					r.add(plain, "the password in "+name)
				}
			}
		}
	}
	return r
}

// Only returns a Redactor that replaces these values and nothing else, not even a private key block.
func Only(values ...string) *Redactor { return (&Redactor{keepsBlocks: true}).With(values...) }

// With returns a copy that also knows values. Of a header value such as
// "Bearer KEY" it learns the key.
func (r *Redactor) With(values ...string) *Redactor {
	more := &Redactor{keys: slices.Clone(r.keys), keepsBlocks: r.keepsBlocks}
	for _, value := range values {
		more.add(value, "a configured key")
	}
	return more
}

func (r *Redactor) add(value, what string) {
	value = scheme.ReplaceAllString(strings.TrimSpace(value), "")
	known := slices.ContainsFunc(r.keys, func(k Key) bool { return k.Value == value })
	if len(value) >= minLength && !known && !harmless.MatchString(value) {
		r.keys = append(r.keys, Key{value, what})
	}
}

// Text returns s with each known key and private key block replaced by a marker.
func (r *Redactor) Text(s string) string {
	text, _ := replace(s, r.spans(s), 0, len(s))
	return text
}

// spans returns where s holds known keys and private key blocks. They may overlap.
func (r *Redactor) spans(s string) [][]int {
	var spans [][]int
	if !r.keepsBlocks {
		spans = privateKeys(s)
	}
	for _, k := range r.keys {
		for at := 0; ; at++ {
			i := strings.Index(s[at:], k.Value)
			if i < 0 {
				break
			}
			at += i
			spans = append(spans, []int{at, at + len(k.Value)})
		}
	}
	return spans
}

// replace returns s[from:to] with a marker for each span that starts before to, and
// how much of s that text stands for. Spans that overlap share a marker, since
// replacing one of them would leave part of the other.
func replace(s string, spans [][]int, from, to int) (text string, done int) {
	if len(spans) == 0 {
		return s[min(from, to):to], max(from, to)
	}
	slices.SortFunc(spans, func(a, b []int) int { return cmp.Compare(a[0], b[0]) })
	var out strings.Builder
	done = from
	for _, span := range spans {
		if span[0] >= to {
			break
		}
		if span[0] >= done {
			out.WriteString(s[done:span[0]] + marker)
		}
		done = max(done, span[1])
	}
	out.WriteString(s[min(done, to):to])
	return out.String(), max(done, to)
}

// Find reports whether text holds a known key or a private key block, and
// describes it without giving it away.
func (r *Redactor) Find(text string) (what string, found bool) {
	if all := r.All(text); len(all) > 0 {
		return all[0].What, true
	}
	return "", false
}

// All returns each known key and private key block that text holds. A block's
// value is without white space, so that it is the same wherever it stands.
func (r *Redactor) All(text string) (found []Key) {
	for _, k := range r.keys {
		if strings.Contains(text, k.Value) {
			found = append(found, k)
		}
	}
	for _, span := range privateKeys(text) {
		found = append(found, Key{strings.Join(strings.Fields(text[span[0]:span[1]]), ""), "a private key"})
	}
	return found
}

// KeyLike reports whether a variable's name says that it holds a secret.
func KeyLike(name string) bool {
	return keyName.MatchString(name) && !aboutKey.MatchString(name)
}

var (
	keyName  = regexp.MustCompile(`(?i)(TOKEN|SECRET|PASSWORD|PASSWD|PASSPHRASE|CREDENTIAL|APIKEY)S?($|[^A-Z])|(^|_)(KEYS?|PASS|PAT|AUTH|AUTHORIZATION)($|_)|_PWD$`)
	aboutKey = regexp.MustCompile(`(?i)_(FILE|PATH|DIR|SOCK|URL|URI|ENDPOINT|HOST|DOMAIN|NAME|USER|USERNAME|ID|TYPE|MODE|METHOD|PROVIDER|HELPER|ENV)$|PUBLIC|PUBLISHABLE|^GIT_CONFIG_KEY_|^GPG_KEYS?$`)

	urlPassword = regexp.MustCompile(`://[^/\s:@]*:([^/\s@]+)@`)
	scheme      = regexp.MustCompile(`^(?i:bearer|basic|token) +`)

	// harmless matches what is no secret under any name: a path, a media type,
	// or a stand-in for a server that wants no key.
	harmless = regexp.MustCompile(`^(~|\.\.?)/|^(/[a-z0-9._-]+)+/?$|^/(home|Users|tmp|var|etc|run|usr|opt|root)/|^(application|text)/|` +
		`^(?i:(sk-)?(x+|(no|not|dummy|fake|test|your|placeholder|change|lm|none|empty|unused|local)([-_ ]?(api|key|token|needed|required|used|set|here|me|studio))*)|password|disabled|undefined|anything)$`)
	// setting matches what a key-like name holds when it is no key: a word, a number or a bare address.
	setting = regexp.MustCompile(`^([a-z]{1,12}|[A-Z][a-z]{1,11}|[0-9.]{1,12}|https?://[^@?]*)$`)
)
