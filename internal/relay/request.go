package relay

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// object is a JSON object whose members keep their order and their bytes, so that a
// provider's prompt cache sees what the agent wrote.
type object []member

type member struct {
	name  string
	value json.RawMessage
}

// is compares names as loosely as any server does: some ignore case, and Gemini takes both
// camel case and snake case. Plain is in lower case and has no underscores.
func (m member) is(plain ...string) bool {
	name := strings.ReplaceAll(m.name, "_", "")
	return slices.ContainsFunc(plain, func(p string) bool { return strings.EqualFold(name, p) })
}

var errNoObject = errors.New("the body is not a JSON object")

func parseObject(data []byte) (object, error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	if first, _ := decoder.Token(); first != json.Delim('{') {
		return nil, errNoObject
	}
	var o object
	for decoder.More() {
		token, err := decoder.Token()
		name, isName := token.(string)
		m := member{name: name}
		if err != nil || !isName || decoder.Decode(&m.value) != nil {
			return nil, errNoObject
		}
		o = append(o, m)
	}
	_, err := decoder.Token()
	if err != nil || len(bytes.TrimSpace(data[decoder.InputOffset():])) > 0 {
		return nil, errNoObject
	}
	return o, nil
}

func (o object) encode() []byte {
	data := []byte{'{'}
	for i, m := range o {
		if i > 0 {
			data = append(data, ',')
		}
		name, _ := json.Marshal(m.name) // A string always has a JSON form.
		data = append(append(data, name...), ':')
		data = append(data, m.value...)
	}
	return append(data, '}')
}

// get returns the value of the last member with this name, or nil.
func (o object) get(plain string) json.RawMessage {
	for _, m := range slices.Backward(o) {
		if m.is(plain) {
			return m.value
		}
	}
	return nil
}

func (o object) without(plain ...string) object {
	return slices.DeleteFunc(slices.Clone(o), func(m member) bool { return m.is(plain...) })
}

// askForUsage returns a Chat request whose stream ends with its usage, and whether it had to be changed.
func askForUsage(request object) (object, bool) {
	options, _ := parseObject(request.get("streamoptions")) // Anything but an object is replaced.
	if string(request.get("stream")) != "true" || string(options.get("includeusage")) == "true" {
		return request, false
	}
	options = append(options.without("includeusage"), member{"include_usage", json.RawMessage("true")})
	return append(request.without("streamoptions"), member{"stream_options", options.encode()}), true
}

// reachingSettings make a provider search the web or call a server, without being tools.
var reachingSettings = []string{"mcpservers", "websearchoptions", "searchparameters", "enablesearch", "plugins"}

// localToolType matches the types of the tools that the agent carries out itself. Providers
// keep adding tools that they carry out, so every other type is taken for one of those.
var localToolType = regexp.MustCompile(`^(function|custom|namespace|local_shell|shell|apply_patch|` +
	`(bash|text_editor|memory|computer|tool_search)\w*)$`)

// withoutReach returns a request with nothing that makes the provider fetch a URL or call a
// server, and the names of what it has removed.
func withoutReach(request object) (kept object, removed []string) {
	noToolIsLeft := false
	for _, m := range request {
		if m.is(reachingSettings...) {
			removed = append(removed, m.name)
			continue
		}
		if m.is("tools") {
			tools, names := localTools(m.value)
			removed = append(removed, names...)
			if len(names) > 0 && len(tools) == 0 {
				noToolIsLeft = true
				continue
			}
			if len(names) > 0 {
				m.value = slices.Concat([]byte("["), bytes.Join(tools, []byte(",")), []byte("]"))
			}
		}
		kept = append(kept, m)
	}
	if noToolIsLeft {
		kept = kept.without("toolchoice", "toolconfig", "paralleltoolcalls") // Providers refuse these with no tools.
	}
	return kept, removed
}

// localTools returns those of a list of tools that the agent carries out, and the names of the others.
func localTools(list json.RawMessage) (tools [][]byte, removed []string) {
	var entries []json.RawMessage
	if json.Unmarshal(list, &entries) != nil {
		entries = []json.RawMessage{list} // Gemini takes one tool in place of a list.
	}
	for _, entry := range entries {
		tool, err := parseObject(entry)
		if err != nil {
			removed = append(removed, "a tool that is no object")
			continue
		}
		local, names := localPart(tool)
		removed = append(removed, names...)
		if len(local) > 0 {
			tools = append(tools, local.encode())
		}
	}
	return tools, removed
}

// localPart returns what the agent carries out of one entry of tools, and the names of the rest.
func localPart(tool object) (local object, removed []string) {
	var kind string
	_ = json.Unmarshal(tool.get("type"), &kind) // A tool may have no type.
	switch {
	case kind == "shell" && bytes.Contains(tool.get("environment"), []byte("container")):
		return nil, []string{"a hosted shell"}
	case localToolType.MatchString(kind), kind == "" && tool.get("name") != nil:
		return tool, nil
	case kind != "":
		return nil, []string{kind}
	}
	// In Gemini's format, each member of an entry is a tool.
	for _, m := range tool {
		if m.is("functiondeclarations", "function") {
			local = append(local, m)
		} else {
			removed = append(removed, m.name)
		}
	}
	return local, removed
}
