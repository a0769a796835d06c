package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/swarm/internal/sample/scratch"
)

const forgeToken = "ghp_test0a1b2c3d4e5f60718293"

// fakeForge serves GitHub's REST API for acme/shop, over a real repository.
// The repository was once old/shop, and has a fork, ann/shop. Its modes are:
//
//	forbid  refuses to open a pull request, as Actions does by default
//	race    another run opens each pull request a moment earlier
//	eager   squashes the open pull request as soon as its branch moves
//	shaky   answers each request with a 502, then with a rate limit, and only then in earnest;
//	        a pull request is opened by the first try all the same
type fakeForge struct {
	remote, fork scratch.Repo

	mu     sync.Mutex
	pulls  []*fakePull
	mode   string
	tries  int       // of the latest request
	barred time.Time // until when a request breaks the rate limit
}

type fakePull struct {
	Number   int        `json:"number"`
	State    string     `json:"state"`
	Title    string     `json:"title"`
	Body     string     `json:"body"`
	URL      string     `json:"html_url"`
	MergedAt *time.Time `json:"merged_at"`
	Head     fakeRef    `json:"head"`
	Base     fakeRef    `json:"base"`

	edits int
	owner string // of its branch
}

type fakeRef struct {
	Ref string `json:"ref"`
	SHA string `json:"sha"`
}

func (f *fakeForge) handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /api/v3/repos/old/shop", http.RedirectHandler("/api/v3/repos/acme/shop", http.StatusMovedPermanently))
	mux.HandleFunc("GET /api/v3/repos/ann/shop", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"name": "shop", "owner": {"login": "ann"}}`)
	})
	for route, serve := range map[string]func(*http.Request) (int, any){
		"GET ": func(*http.Request) (int, any) {
			return http.StatusOK, json.RawMessage(`{"name": "shop", "owner": {"login": "acme"}}`)
		},
		"GET /pulls": f.list, "POST /pulls": f.create, "PATCH /pulls/{n}": f.edit, "GET /pulls/{n}/commits": f.commits,
	} {
		mux.HandleFunc(strings.Replace(route, " ", " /api/v3/repos/acme/shop", 1), func(w http.ResponseWriter, r *http.Request) {
			f.mu.Lock()
			defer f.mu.Unlock()
			status, body := forgeRefusal(http.StatusUnauthorized, "Bad credentials")
			if r.Header.Get("Authorization") == "Bearer "+forgeToken {
				status, body = serve(r)
			}
			if f.mode == "shaky" {
				status = f.shake(w, status)
			}
			w.WriteHeader(status)
			_ = json.NewEncoder(w).Encode(body)
		})
	}
	return mux
}

// shake returns the status that takes the place of the right one.
func (f *fakeForge) shake(w http.ResponseWriter, status int) int {
	switch f.tries++; {
	case time.Now().Before(f.barred):
		return http.StatusTeapot
	case f.tries%3 == 1:
		return http.StatusBadGateway
	case f.tries == 2:
		w.Header().Set("Retry-After", "2")
		f.barred = time.Now().Add(2 * time.Second)
		return http.StatusForbidden
	case f.tries%3 == 2:
		w.Header().Set("Retry-After", "0")
		return http.StatusTooManyRequests
	}
	return status
}

// head returns the commit of a branch, and has the repository fetch it if it is the fork's.
func (f *fakeForge) head(owner, branch string) string {
	if owner == "ann" {
		f.git("fetch", string(f.fork), branch)
		branch = "FETCH_HEAD"
	}
	return f.git("rev-parse", "--verify", branch)
}

func forgeRefusal(status int, text string) (int, any) {
	return status, map[string]string{"message": text}
}

func (f *fakeForge) git(args ...string) string {
	out, _ := f.remote.Git(args...)
	return strings.TrimSpace(out)
}

// open returns the open pull request, with its head brought up to date.
func (f *fakeForge) open() *fakePull {
	for _, p := range f.pulls {
		if p.State == "open" {
			p.Head.SHA = f.head(p.owner, p.Head.Ref)
			return p
		}
	}
	return nil
}

func (f *fakeForge) merge(squash bool) error {
	p := f.open()
	p.State, p.MergedAt = "closed", new(time.Now())
	tip := p.Head.SHA
	if squash {
		tip = f.git("commit-tree", "-p", p.Base.Ref, "-m", p.Title, tip+"^{tree}")
	}
	_, err := f.remote.Git("update-ref", "refs/heads/"+p.Base.Ref, tip)
	return err
}

func (f *fakeForge) list(r *http.Request) (int, any) {
	if p := f.open(); p != nil && f.mode == "eager" && !strings.Contains(p.Body, p.Head.SHA) {
		if err := f.merge(true); err != nil {
			return forgeRefusal(http.StatusInternalServerError, err.Error())
		}
	}
	found := []*fakePull{}
	for _, p := range slices.Backward(f.pulls) {
		if r.FormValue("head") == cmp.Or(p.owner, "acme")+":"+p.Head.Ref && (p.State == "open" || r.FormValue("state") == "all") {
			found = append(found, p)
		}
	}
	return http.StatusOK, found
}

func (f *fakeForge) create(r *http.Request) (int, any) {
	var in struct{ Title, Body, Head, Base string }
	err := json.NewDecoder(r.Body).Decode(&in)
	owner := ""
	if name, branch, ok := strings.Cut(in.Head, ":"); ok {
		owner, in.Head = name, branch
	}
	switch {
	case f.mode == "forbid":
		return forgeRefusal(http.StatusForbidden, "GitHub Actions is not permitted to create or approve pull requests.")
	case err != nil, in.Title == "", f.open() != nil, f.git("rev-list", in.Base+".."+f.head(owner, in.Head)) == "":
		return forgeRefusal(http.StatusUnprocessableEntity, "Validation Failed")
	}
	n := len(f.pulls) + 1
	f.pulls = append(f.pulls, &fakePull{
		Number: n, State: "open", Title: in.Title, Body: in.Body, URL: fmt.Sprint("https://forge.invalid/acme/shop/pull/", n),
		Head: fakeRef{Ref: in.Head}, Base: fakeRef{in.Base, f.git("rev-parse", in.Base)}, owner: owner,
	})
	if f.mode == "race" {
		return forgeRefusal(http.StatusUnprocessableEntity, "Validation Failed")
	}
	return http.StatusCreated, f.open()
}

func (f *fakeForge) numbered(r *http.Request) *fakePull {
	return f.pulls[slices.IndexFunc(f.pulls, func(p *fakePull) bool { return fmt.Sprint(p.Number) == r.PathValue("n") })]
}

func (f *fakeForge) edit(r *http.Request) (int, any) {
	p := f.numbered(r)
	if err := json.NewDecoder(r.Body).Decode(p); err != nil {
		return forgeRefusal(http.StatusBadRequest, "Problems parsing JSON")
	}
	p.edits++
	return http.StatusOK, p
}

func (f *fakeForge) commits(r *http.Request) (int, any) {
	p := f.numbered(r)
	var commits []map[string]map[string]string
	for hash := range strings.FieldsSeq(f.git("rev-list", "--reverse", p.Base.SHA+".."+p.Head.SHA)) {
		commits = append(commits, map[string]map[string]string{"commit": {"message": f.git("log", "-1", "--format=%B", hash)}})
	}
	return http.StatusOK, commits
}
