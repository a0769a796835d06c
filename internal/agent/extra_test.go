package agent

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

// TestMain lets the test binary stand in as an MCP server on stdio.
func TestMain(m *testing.M) {
	if last(os.Args) == "serve-mcp" {
		_ = sampleServer(nil).Run(context.Background(), &mcp.StdioTransport{})
		return
	}
	m.Run()
}

// sampleServer has tools that, told to hang, do so until release is closed.
func sampleServer(release <-chan struct{}) *mcp.Server {
	type args struct {
		Word string `json:"word"`
	}
	s := mcp.NewServer(&mcp.Implementation{Name: "sample", Version: "1"}, nil)
	for _, name := range []string{"say.it", "say_it"} {
		mcp.AddTool(s, &mcp.Tool{Name: name}, func(_ context.Context, _ *mcp.CallToolRequest, a args) (*mcp.CallToolResult, any, error) {
			switch a.Word {
			case "fail":
				return nil, nil, errors.New("it failed")
			case "die":
				os.Exit(1)
			case "hang":
				<-release
			}
			return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: name + ": " + a.Word}}}, nil, nil
		})
	}
	return s
}

// offer gives the worker one extra tool.
func (f *fixture) offer(name string, spec tasks.Tool) {
	f.Tools = map[string]tasks.Tool{name: spec, "unlisted": {Run: "true"}}
	f.Agents["worker"] = tasks.Agent{Tools: []string{name}}
}

func (f *fixture) offerSampleServer() {
	self, err := os.Executable()
	ok(f.t, err)
	f.openBox(self)
	f.offer("s", tasks.Tool{MCP: "'" + self + "' serve-mcp"})
}

func TestCommandTool(t *testing.T) {
	f := setUp(t)
	schema := `{"$schema": "http://json-schema.org/draft-07/schema#", "type": "object", "required": ["word"],
		"properties": {"word": {"type": "string"}, "n": {"type": "integer", "minimum": 1}}}`
	f.offer("upper", tasks.Tool{Run: "tr a-z A-Z", Parameters: json.RawMessage(schema)})
	request := f.play(
		exchange{callJSON("upper", `{"word": "$(echo x > hit) <a>", "n": 9007199254740993}`), `{"N":9007199254740993,"WORD":"$(ECHO X > HIT) <A>"}`},
		exchange{callJSON("upper", `{"word": ["a"]}`), "upper takes {n?: integer, word: string}"},
		exchange{callJSON("upper", `{"word": "a", "n": 0}`), "minimum"},
	)
	lacks(t, request.Body, "unlisted", "$schema")
	equal(t, f.file("hit"), "")
}

func TestHelperTool(t *testing.T) {
	f := setUp(t)
	f.offer("ask", tasks.Tool{Agent: "helper"})
	f.Agents["helper"] = tasks.Agent{Tools: []string{"ask"}}
	helper := f.script("helper", steps{read("a"), call("finish", "summary", "in a")}, steps{read("none")})
	f.play(
		exchange{write("a", "the text\n"), "Wrote"},
		exchange{call("ask", "question", "Where?"), "in a"},
		exchange{call("ask", "question", "And now?"), ErrStuck.Error()},
	)
	second := helper.Requests()[1]
	contains(t, second.Prompt+second.Results[0], "Where?", "the text")
	equal(t, second.Tools, append(readOnly, "finish"))
	equal(t, len(f.eventsOf(event.Spent)), 4+len(helper.Requests()))
}

func TestMCPOverStdioOutlivesItsServer(t *testing.T) {
	f := setUp(t)
	f.offerSampleServer()
	request := f.play(
		exchange{call("s_say_it", "word", "a"), "say.it: a"},
		exchange{call("s_say_it_2", "word", "b"), "say_it: b"},
		exchange{call("s_say_it"), "takes {word: string}"},
		exchange{call("s_say_it", "word", "fail"), "error: it failed"},
		exchange{call("s_say_it", "word", "die"), "server failed"},
		exchange{call("s_say_it", "word", "again"), "say.it: again"},
	)
	equal(t, request.Tools[6:], []string{"give_up", "s_say_it", "s_say_it_2", "finish"})
}

func TestMCPOverHTTPOutlivesAHang(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	sample := sampleServer(release)
	web := httptest.NewServer(mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return sample }, nil))
	defer web.Close()
	defer close(release)
	f := setUp(t)
	f.Limits.Command = time.Second
	f.offer("s", tasks.Tool{MCP: web.URL})
	f.play(
		exchange{call("s_say_it", "word", "hang"), "did not answer"},
		exchange{call("s_say_it", "word", "a"), "say.it: a"},
	)
}

func TestAServerThatNeverStartsIsAWarning(t *testing.T) {
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()
	for _, address := range []string{"exit 1", "sleep 600", "echo nonsense; sleep 600", web.URL} {
		f := setUp(t)
		f.Limits.Command = 100 * time.Millisecond
		f.offer("s", tasks.Tool{MCP: address})
		equal(t, len(f.play().Tools), 8)
		contains(t, f.eventsOf(event.Warning)[0].Text, "without the tool s")
	}
}

func TestFreeName(t *testing.T) {
	long := strings.Repeat("x", 64)
	taken := []string{"read_file", "read_file_2", long}
	for name, want := range map[string]string{"a.b/é": "a_b__", "read_file": "read_file_3", long + "y": long[:62] + "_2"} {
		equal(t, freeName(name, taken), want)
	}
}
