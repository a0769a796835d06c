package agent

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"example.com/swarm/internal/sandbox"
)

// startLimit is the longest that a task waits for a server to list its tools.
const startLimit = 30 * time.Second

// server is an MCP server, for the length of one conversation. After it has
// died or hung, the next call connects to it afresh.
type server struct {
	name    string
	address string // a command, or a URL
	box     *sandbox.Box
	limit   time.Duration // for each call

	session *mcp.ClientSession // nil when not connected
	hangUp  func()             // ends the connection at once, whatever is under way
}

// tools lists the server's tools by name, each with the server's name before its own.
func (s *server) tools(ctx context.Context) (tools []tool, err error) {
	err = s.exchange(ctx, min(s.limit, startLimit), func(ctx context.Context) error {
		for remote, err := range s.session.Tools(ctx, nil) {
			if err != nil {
				return err
			}
			// A schema that we cannot apply is left to the server.
			made, _ := foreignTool(s.name+"_"+remote.Name, remote.Description, encode(remote.InputSchema))
			made.run = func(ctx context.Context, arguments json.RawMessage) (result, error) {
				return s.call(ctx, remote.Name, arguments), nil
			}
			tools = append(tools, made)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(tools, func(a, b tool) int { return strings.Compare(a.Name, b.Name) })
	return tools, nil
}

func (s *server) call(ctx context.Context, name string, arguments json.RawMessage) result {
	var reply *mcp.CallToolResult
	err := s.exchange(ctx, s.limit, func(ctx context.Context) (err error) {
		reply, err = s.session.CallTool(ctx, &mcp.CallToolParams{Name: name, Arguments: arguments})
		return err
	})
	if err != nil {
		return outcome("", err)
	}
	if reply.IsError {
		return failure("error: %s", replyText(reply))
	}
	return result{text: replyText(reply), changed: true}
}

// exchange connects if need be and runs talk, all within the time limit.
func (s *server) exchange(ctx context.Context, limit time.Duration, talk func(context.Context) error) error {
	var transport mcp.Transport
	var err error
	if s.session == nil {
		if transport, err = s.dial(ctx); err != nil {
			return err
		}
	}
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	// A write to a server that has stopped reading heeds no context.
	defer context.AfterFunc(limited, s.hangUp)()

	if s.session == nil {
		s.session, err = mcp.NewClient(&mcp.Implementation{Name: "swarm", Version: "1"}, nil).Connect(limited, transport, nil)
	}
	if err == nil {
		err = talk(limited)
	}
	_, answered := errors.AsType[*jsonrpc.Error](err)
	switch {
	case limited.Err() != nil:
		err = fmt.Errorf("the MCP server did not answer within %v", limit)
	case err == nil, answered && s.session != nil:
		return err
	default:
		err = fmt.Errorf("the MCP server failed: %w", err)
	}
	s.close()
	return err
}

func (s *server) dial(ctx context.Context) (mcp.Transport, error) {
	if strings.HasPrefix(s.address, "http://") || strings.HasPrefix(s.address, "https://") {
		s.hangUp = func() {} // requests heed their context
		return &mcp.StreamableClientTransport{
			Endpoint: s.address, HTTPClient: &http.Client{Timeout: s.limit}, DisableStandaloneSSE: true,
		}, nil
	}
	pipe, err := s.box.Pipe(ctx, sandbox.Command{Script: s.address})
	if err != nil {
		return nil, err
	}
	s.hangUp = func() { pipe.Close() }
	return &mcp.IOTransport{Reader: pipe, Writer: pipe}, nil
}

func (s *server) close() {
	if s.hangUp != nil {
		s.hangUp()
	}
	if s.session != nil {
		s.session.Close()
	}
	s.session, s.hangUp = nil, nil
}

// replyText is what can be shown of a reply as text.
func replyText(reply *mcp.CallToolResult) string {
	var parts []string
	for _, content := range reply.Content {
		text := "(left out: content that is not text)"
		switch c := content.(type) {
		case *mcp.TextContent:
			text = c.Text
		case *mcp.ResourceLink:
			text = c.Name + ": " + c.URI
		case *mcp.EmbeddedResource:
			if c.Resource != nil && c.Resource.Text != "" {
				text = c.Resource.Text
			}
		}
		parts = append(parts, text)
	}
	if len(parts) == 0 && reply.StructuredContent != nil {
		return string(encode(reply.StructuredContent))
	}
	return strings.Join(parts, "\n")
}
