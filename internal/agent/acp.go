package agent

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/coder/acp-go-sdk"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sandbox"
)

// ProgramError is an outside agent that has ended, or has failed to do as asked.
type ProgramError struct {
	What   string // that it did, after "the agent"
	Output string // its own words
}

func (e *ProgramError) Error() string { return "the agent " + e.What }

// Direct is [Team.Work] for a command that speaks the Agent Client Protocol. The
// end of its turn hands in its change, with no summary, and a refusal is its next
// prompt. It is offered no files and no terminal, and is granted what it asks:
// the sandbox is what confines it.
func (t *Team) Direct(ctx context.Context, command sandbox.Command, prompt string, j Judge) error {
	pipe, err := t.Box.Pipe(ctx, command)
	if err != nil {
		return err
	}
	defer pipe.Close()
	defer context.AfterFunc(ctx, func() { pipe.Close() })()

	s := &session{team: t, pipe: pipe, lines: bufio.NewScanner(pipe), log: newTranscript(t)}
	s.lines.Buffer(nil, maxMessage)
	if err := s.open(ctx); err != nil {
		return err
	}
	return t.takeTurns(ctx, prompt, j, s.turn)
}

// takeTurns prompts an outside agent until its change passes. The function take runs one
// turn, and reports whether the agent ended it itself.
func (t *Team) takeTurns(ctx context.Context, prompt string, j Judge, take func(prompt string) (bool, error)) error {
	refusals := repeats{}
	for turn := range t.Limits.Steps {
		if err := t.checkBudget(); err != nil {
			return err
		}
		ended, err := take(prompt)
		if err != nil {
			return err
		}
		if prompt = "You were cut off before the work was done. Go on, in smaller steps."; !ended {
			continue
		}
		refusal, err := j.Finish(ctx, "", "")
		if refusal == "" || err != nil {
			return err
		}
		gist, _, _ := strings.Cut(refusal, "\n")
		prompt = refusals.note(gist, turn, failure("%s", render("mend", refusal))).text
		if refusals.stuck() != "" {
			return fmt.Errorf("%w: a change that is refused", ErrStuck)
		}
	}
	return ErrSteps
}

const (
	maxMessage   = 64 << 20
	authRequired = -32000 // the protocol's code
)

// session is one conversation with an ACP agent. It takes only the types of the
// library: its connection hangs up on an agent whose updates come faster than
// they are recorded, while here the agent waits.
type session struct {
	team  *Team
	pipe  io.WriteCloser
	lines *bufio.Scanner
	log   *transcript

	id       acp.SessionId
	requests int
	stray    string // the last line that was no message
}

// rpc is a message of JSON-RPC.
type rpc struct {
	Version string            `json:"jsonrpc"`
	ID      json.RawMessage   `json:"id,omitempty"`
	Method  string            `json:"method,omitempty"`
	Params  json.RawMessage   `json:"params,omitempty"`
	Result  json.RawMessage   `json:"result,omitempty"`
	Error   *acp.RequestError `json:"error,omitempty"`
}

// keyLogin matches a way to log in that needs no person.
var keyLogin = regexp.MustCompile(`(?i)api[-_]?key`)

func (s *session) open(ctx context.Context) (err error) {
	// A program that waits for the end of a prompt would never answer.
	starting, cancel := context.WithTimeout(ctx, s.team.Limits.Command)
	defer cancel()
	stop := context.AfterFunc(starting, func() { s.pipe.Close() })
	defer func() {
		if !stop() && ctx.Err() == nil {
			err = &ProgramError{Output: s.stray, What: fmt.Sprintf("opened no session within limits.command (%s). "+
				"If it does not speak the Agent Client Protocol, give it its flag for that, or use command in place of acp", s.team.Limits.Command)}
		}
	}()

	var hello struct {
		ProtocolVersion int
		AuthMethods     []struct{ ID string }
	}
	us := &acp.Implementation{Name: "swarm", Version: "1"}
	if err := s.call(acp.AgentMethodInitialize, acp.InitializeRequest{ProtocolVersion: acp.ProtocolVersionNumber, ClientInfo: us}, &hello); err != nil {
		return blame(err)
	}
	if hello.ProtocolVersion != acp.ProtocolVersionNumber {
		return &ProgramError{What: fmt.Sprintf("speaks version %d of the Agent Client Protocol, and swarm only version %d", hello.ProtocolVersion, acp.ProtocolVersionNumber)}
	}
	var made struct{ SessionID acp.SessionId }
	request := acp.NewSessionRequest{Cwd: s.team.Box.Dir(), McpServers: []acp.McpServer{}}
	err = s.call(acp.AgentMethodSessionNew, request, &made)
	for _, method := range hello.AuthMethods {
		if wantsLogin(err) && keyLogin.MatchString(method.ID) &&
			s.call(acp.AgentMethodAuthenticate, acp.AuthenticateRequest{MethodId: acp.AuthMethodId(method.ID)}, new(json.RawMessage)) == nil {
			err = s.call(acp.AgentMethodSessionNew, request, &made)
		}
	}
	s.id = made.SessionID
	return blame(err)
}

func wantsLogin(err error) bool {
	refused, ok := errors.AsType[*acp.RequestError](err)
	return ok && refused.Code == authRequired
}

// blame words an error that the agent answered with.
func blame(err error) error {
	refused, ok := errors.AsType[*acp.RequestError](err)
	if !ok {
		return err
	}
	failed := &ProgramError{What: "answered with an error", Output: fmt.Sprintf("error %d: %s\n%s", refused.Code, refused.Message, refused.Data)}
	if wantsLogin(err) {
		failed.What = "is not logged in. Name the variable that holds its key in its sandbox.env"
	}
	return failed
}

// turn sends a prompt, and reports whether the agent ended its turn itself.
func (s *session) turn(prompt string) (ended bool, err error) {
	prompt = s.team.redact(prompt)
	s.team.emit(event.Event{Kind: event.Said, Role: event.Prompt, Text: prompt})
	var end struct {
		StopReason acp.StopReason
		turnUsage
	}
	err = s.call(acp.AgentMethodSessionPrompt, acp.PromptRequest{SessionId: s.id, Prompt: []acp.ContentBlock{acp.TextBlock(prompt)}}, &end)
	s.log.endTurn(end.turnUsage)
	switch {
	case err != nil:
		return false, blame(err)
	case end.StopReason == acp.StopReasonMaxTokens, end.StopReason == acp.StopReasonMaxTurnRequests:
		return false, nil
	case end.StopReason != acp.StopReasonEndTurn:
		return false, &ProgramError{What: fmt.Sprintf("broke off its turn, as %q", end.StopReason)}
	}
	return true, nil
}

// call sends a request, and serves the agent until it has answered.
func (s *session) call(method string, params, result any) error {
	s.requests++
	id := encode(s.requests)
	s.send(rpc{ID: id, Method: method, Params: encode(params)})
	for s.lines.Scan() {
		var m rpc
		switch err := json.Unmarshal(s.lines.Bytes(), &m); {
		case err != nil || m.Version == "":
			if line := strings.TrimSpace(s.lines.Text()); line != "" {
				s.stray = s.team.redact(line)
			}
		case m.Method != "":
			s.serve(m)
		case string(m.ID) != string(id):
		case m.Error != nil:
			return m.Error
		default:
			_ = json.Unmarshal(m.Result, result) // one odd field must not cost the others
			return nil
		}
	}
	failed := &ProgramError{What: "ended before it had answered " + method, Output: s.stray}
	if err := s.lines.Err(); err != nil { // it holds the command's standard error
		failed.Output += "\n" + err.Error()
	}
	return failed
}

// send leaves it to the next read to say why the agent is not listening.
func (s *session) send(m rpc) {
	m.Version = "2.0"
	_, _ = s.pipe.Write(append(encode(m), '\n'))
}

func (s *session) serve(m rpc) {
	switch {
	case m.Method == acp.ClientMethodSessionUpdate:
		s.log.update(m.Params)
	case m.ID == nil:
	case m.Method == acp.ClientMethodSessionRequestPermission:
		var asked struct {
			Options  []acp.PermissionOption
			ToolCall toolCall
		}
		_ = json.Unmarshal(m.Params, &asked) // without options, nothing can be granted
		s.log.call(asked.ToolCall)
		s.send(rpc{ID: m.ID, Result: encode(acp.RequestPermissionResponse{Outcome: grant(asked.Options)})})
	default:
		s.send(rpc{ID: m.ID, Error: acp.NewMethodNotFound(m.Method)})
	}
}

// grant allows once if it can: an agent may write "always" to a file in the worktree.
func grant(options []acp.PermissionOption) acp.RequestPermissionOutcome {
	for _, kind := range []acp.PermissionOptionKind{acp.PermissionOptionKindAllowOnce, acp.PermissionOptionKindAllowAlways} {
		for _, option := range options {
			if option.Kind == kind {
				return acp.NewRequestPermissionOutcomeSelected(option.OptionId)
			}
		}
	}
	return acp.NewRequestPermissionOutcomeCancelled()
}
