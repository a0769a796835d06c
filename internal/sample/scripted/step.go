package scripted

import (
	"net/http"
	"slices"
)

// Step makes the reply to one request.
type Step func(Request) Reply

// Reply is a model's text and tool calls or, if Status is set, a raw HTTP
// response whose body is Text.
type Reply struct {
	Text   string
	Status int
	Header http.Header
	calls  []call
}

type call struct{ id, name, arguments string }

// Call calls a tool with string arguments, given as key, value, key, value.
func Call(name string, keyValues ...string) Step {
	arguments := object{}
	for pair := range slices.Chunk(keyValues, 2) {
		arguments[pair[0]] = pair[1]
	}
	return CallJSON(name, arguments.String())
}

// CallJSON calls a tool with arguments as given, valid or not.
func CallJSON(name, arguments string) Step {
	return func(Request) Reply { return Reply{calls: []call{{name: name, arguments: arguments}}} }
}

// Text replies with words alone.
func Text(s string) Step {
	return func(Request) Reply { return Reply{Text: s} }
}

// Together puts the text and the calls of several steps in one reply.
func Together(steps ...Step) Step {
	return func(r Request) (all Reply) {
		for _, step := range steps {
			reply := step(r)
			all.Text += reply.Text
			all.calls = append(all.calls, reply.calls...)
		}
		return all
	}
}

// Raw sends an HTTP response byte for byte.
func Raw(status int, contentType, body string) Step {
	return func(Request) Reply { return raw(status, contentType, body) }
}

// After runs action while the client waits, then replies as s does.
func After(action func(), s Step) Step {
	return func(r Request) Reply {
		action()
		return s(r)
	}
}

func raw(status int, contentType, body string) Reply {
	return Reply{Status: status, Header: http.Header{"Content-Type": {contentType}}, Text: body}
}
