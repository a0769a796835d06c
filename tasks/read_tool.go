package tasks

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"example.com/swarm/tasks/internal/document"
)

var (
	toolShape = document.Shape{
		Name:    "a tool",
		Keys:    []string{"run", "mcp", "agent", "description", "parameters"},
		Instead: map[string]string{"command": "run, or mcp for an MCP server", "url": "mcp", "schema": "parameters", "input_schema": "parameters"},
	}
	builtInTools = []string{"list_files", "search", "read_file", "write_file", "edit_file", "run_command", "finish", "submit_plan", "verdict"}
	toolName     = regexp.MustCompile(`^[A-Za-z_][\w-]{0,63}$`)
	urlStart     = regexp.MustCompile(`^\w+://`)
)

func (r *reader) readTool(v document.Value) Tool {
	if slices.Contains(builtInTools, strings.ToLower(v.Key)) {
		v.Errorf("%q is the name of a built-in tool\nhint: choose another, such as my_%[1]s", v.Key)
	} else if !toolName.MatchString(v.Key) {
		v.Errorf("model providers refuse the tool name %q\nhint: start with a letter, and use up to 64 letters, digits, _ and -", v.Key)
	}
	var keys map[string]document.Value
	allKnown := true
	if v.IsMapping() {
		keys, allKnown = v.Fields(toolShape)
	}
	t := Tool{
		Run:         readCommand(keys["run"]),
		MCP:         readCommand(keys["mcp"]),
		Agent:       r.findModel(keys["agent"], "a helper"),
		Description: keys["description"].Text(),
		Parameters:  keys["parameters"].JSON(),
	}
	kinds := slices.DeleteFunc([]string{t.Run, t.MCP, keys["agent"].Text()}, func(text string) bool { return text == "" })
	switch {
	case len(kinds) > 1 || len(kinds) == 0 && allKnown:
		v.Errorf("tool %q needs exactly one of run, mcp and agent\nhint: write {run: COMMAND}, {mcp: COMMAND or URL} or {agent: NAME}", v.Key)
	case t.MCP != "":
		keys["parameters"].Errorf("an MCP server gives its own parameters\nhint: remove the key")
		keys["description"].Errorf("an MCP server gives its own descriptions\nhint: remove the key, or make it a comment")
		if urlStart.MatchString(t.MCP) {
			readURL(keys["mcp"])
		}
	case t.Agent != "":
		keys["parameters"].Errorf("a helper is always called with a question\nhint: remove parameters")
	case t.Parameters != nil:
		if err := checkParameters(t.Parameters); err != nil {
			keys["parameters"].Errorf("parameters is not a usable JSON Schema: %v\nhint: write it as {type: object, properties: {word: {type: string}}, required: [word]}", err)
		}
	}
	return t
}

func checkParameters(raw json.RawMessage) error {
	var s jsonschema.Schema
	if err := json.Unmarshal(raw, &s); err != nil {
		return err
	}
	if s.Type != "object" && (s.Type != "" || s.Properties == nil && string(raw) != "{}") {
		return errors.New("its type must be object")
	}
	if _, err := s.Resolve(nil); err != nil {
		return err
	}
	// The library looks at the dialect and at type names only when it validates.
	dialect, err := (&jsonschema.Schema{Schema: s.Schema}).Resolve(nil)
	if err != nil {
		return err
	}
	if err := dialect.Validate(nil); err != nil {
		return err
	}
	return checkTypes(&s)
}

var jsonTypes = []string{"object", "array", "string", "number", "integer", "boolean", "null"}

func checkTypes(s *jsonschema.Schema) error {
	if s == nil {
		return nil
	}
	for _, name := range append([]string{s.Type}, s.Types...) {
		if name != "" && !slices.Contains(jsonTypes, name) {
			return fmt.Errorf("the type %q is none of %s", name, strings.Join(jsonTypes, ", "))
		}
	}
	inner := slices.Concat([]*jsonschema.Schema{s.Items, s.AdditionalProperties, s.Not}, s.PrefixItems, s.AllOf, s.AnyOf, s.OneOf)
	for _, named := range []map[string]*jsonschema.Schema{s.Properties, s.Defs, s.Definitions} {
		for _, name := range slices.Sorted(maps.Keys(named)) {
			inner = append(inner, named[name])
		}
	}
	for _, s := range inner {
		if err := checkTypes(s); err != nil {
			return err
		}
	}
	return nil
}
