// Package scripted is a model that says what it was told to say: a
// server on loopback, for the demo and for tests.
//
// Start with [Start], then give each model name its replies with
// [Server.Script]. The server speaks Chat Completions, Responses, and the APIs of
// Anthropic and Gemini, streamed or not. It answers 400 to a request that a
// strict provider would refuse.
package scripted

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Server answers requests by their model name. It is safe for concurrent use.
type Server struct {
	url    string
	http   *http.Server
	models sync.Map     // name to Step
	calls  atomic.Int64 // numbers the tool calls
}

// Start serves on a free loopback port until Close.
func Start() (*Server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("start the scripted model: %w", err)
	}
	s := &Server{url: "http://" + listener.Addr().String() + "/v1"}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /v1/chat/completions", s.serve("chat", (*Request).parse, chatReply))
	mux.HandleFunc("POST /v1/responses", s.serve("responses", (*Request).parse, responsesReply))
	mux.HandleFunc("POST /v1/messages", s.serve("anthropic", (*Request).parseAnthropic, anthropicReply))
	mux.HandleFunc("POST /v1beta/models/{call}", s.serve("gemini", (*Request).parseGemini, geminiReply))
	mux.HandleFunc("GET /v1/models", s.list)
	s.http = &http.Server{Handler: mux, ReadHeaderTimeout: time.Minute}
	go func() { _ = s.http.Serve(listener) }()
	return s, nil
}

// URL is the server's base URL. It ends in /v1.
func (s *Server) URL() string { return s.url }

// Close drops every connection. It does not wait for steps that are running.
func (s *Server) Close() { _ = s.http.Close() }

// Handle answers every request to model with step, which may be called
// concurrently.
func (s *Server) Handle(model string, step Step) { s.models.Store(model, step) }

// Script answers the requests to model with one step each. Conversations must
// follow one another; for several at once, use Handle. The last step of a
// conversation repeats, and so does the last conversation. A request that
// offers no tools is answered "ok" and is no part of the script.
func (s *Server) Script(model string, conversations ...[]Step) *Script {
	script := &Script{steps: conversations}
	s.Handle(model, func(r Request) Reply {
		if len(r.Tools) == 0 {
			return Reply{Text: "ok"}
		}
		reply := script.next(r)(r)
		if reply.Status == 0 || r.Turn > 0 {
			script.mu.Lock()
			defer script.mu.Unlock()
			script.answered = true
		}
		return reply
	})
	return script
}

func (s *Server) serve(api string, parse func(*Request) error, encode func(Reply, usage, bool) Reply) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		data, err := io.ReadAll(r.Body)
		if err != nil {
			return // the client is gone
		}
		request := Request{API: api, Header: r.Header, Body: string(data)}
		var method string // Gemini has both in its path
		request.model, method, _ = strings.Cut(r.PathValue("call"), ":")
		request.stream = strings.HasPrefix(method, "stream")
		reply := s.answer(&request, parse)
		if reply.Status == 0 {
			reply = encode(reply, usage{len(data) / 4, 20}, request.stream)
		}
		maps.Copy(w.Header(), reply.Header)
		w.WriteHeader(reply.Status)
		_, _ = io.WriteString(w, reply.Text)
	}
}

func (s *Server) list(w http.ResponseWriter, _ *http.Request) {
	type model struct {
		ID string `json:"id"`
	}
	var list struct {
		Data []model `json:"data"`
	}
	for name := range s.models.Range {
		list.Data = append(list.Data, model{name.(string)})
	}
	_ = json.NewEncoder(w).Encode(list)
}

func (s *Server) answer(r *Request, parse func(*Request) error) Reply {
	if err := parse(r); err != nil {
		return refusal(http.StatusBadRequest, err.Error())
	}
	step, ok := s.models.Load(r.model)
	if !ok {
		return refusal(http.StatusNotFound, fmt.Sprintf("the model %q does not exist", r.model))
	}
	reply := step.(Step)(*r)
	reply.calls = slices.Clone(reply.calls)
	for i := range reply.calls {
		reply.calls[i].id = fmt.Sprintf("c%08d", s.calls.Add(1))
	}
	return reply
}

// Script records the requests that its steps answered.
type Script struct {
	steps [][]Step

	mu            sync.Mutex
	requests      []Request
	conversations int
	asked         int  // requests in the latest conversation
	answered      bool // so an opening request is a new conversation, not a retry
}

// Requests returns the requests so far, of all conversations, in order.
func (s *Script) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.requests)
}

// Conversations returns how many conversations have begun.
func (s *Script) Conversations() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.conversations
}

func (s *Script) next(r Request) Step {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conversations == 0 || r.Turn == 0 && s.answered {
		s.conversations++
		s.asked, s.answered = 0, false
	}
	s.asked++
	s.requests = append(s.requests, r)
	if len(s.steps) > 0 {
		if steps := s.steps[min(s.conversations, len(s.steps))-1]; len(steps) > 0 {
			return steps[min(s.asked, len(steps))-1]
		}
	}
	return func(Request) Reply { return refusal(http.StatusBadRequest, "the script has no steps") }
}
