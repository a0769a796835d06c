package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"example.com/swarm/internal/agent/model"
)

// tool is something that a model may call.
type tool struct {
	model.Tool
	schema *jsonschema.Resolved // nil leaves the checking to run
	// run is given arguments that fit. Its error ends the conversation; what
	// the model can mend is a failed result.
	run func(ctx context.Context, arguments json.RawMessage) (result, error)
}

// result is how a call went.
type result struct {
	text    string
	failed  bool
	changed bool // the worktree may differ now
	done    bool // the conversation has reached its goal
}

var accepted = result{text: "Accepted.", done: true}

func failure(format string, args ...any) result {
	return result{text: fmt.Sprintf(format, args...), failed: true}
}

// outcome turns an error into something for the model to mend.
func outcome(text string, err error) result {
	if err != nil {
		return failure("error: %v", err)
	}
	return result{text: text}
}

// define makes a tool whose arguments are the fields of A.
func define[A any](name, description string, run func(context.Context, A) (result, error)) tool {
	schema := must(jsonschema.For[A](nil))
	dropNull(schema)
	return tool{
		Tool:   model.Tool{Name: name, Description: description, Parameters: must(json.Marshal(schema))},
		schema: must(schema.Resolve(nil)),
		run: func(ctx context.Context, arguments json.RawMessage) (result, error) {
			var a A
			if err := json.Unmarshal(arguments, &a); err != nil {
				return outcome("", err), nil
			}
			return run(ctx, a)
		},
	}
}

// dropNull makes lists plain arrays, as not every provider takes a choice of types.
func dropNull(s *jsonschema.Schema) {
	if s.Items != nil {
		s.Type, s.Types = "array", nil
		dropNull(s.Items)
	}
	for _, property := range s.Properties {
		dropNull(property)
	}
}

// must is for what only a mistake in this package's own types or templates can fail.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (t tool) call(ctx context.Context, arguments json.RawMessage) (result, error) {
	if t.schema != nil {
		var err error
		if arguments, err = fit(arguments, t.schema); err != nil {
			return failure("error: the arguments do not fit, so nothing ran: %v\nhint: %s takes %s", err, t.Name, signature(t.schema.Schema())), nil
		}
	}
	return t.run(ctx, arguments)
}

func names(tools []tool) []string {
	out := make([]string, len(tools))
	for i, t := range tools {
		out[i] = t.Name
	}
	return out
}

// describe says in one line what a call does.
func (t *Team) describe(call model.Call) string {
	var a struct{ Command, Pattern, Path, Question string }
	_ = json.Unmarshal(call.Arguments, &a) // arguments of another shape leave the name alone
	return t.oneLine(call.Name + " " + cmp.Or(a.Command, a.Pattern, a.Path, a.Question))
}

func (t *Team) oneLine(text string) string {
	return fmt.Sprintf("%.120s", strings.Join(strings.Fields(t.redact(text)), " "))
}
