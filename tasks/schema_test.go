package tasks

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"
	"go.yaml.in/yaml/v3"

	"example.com/swarm/tasks/internal/document"
)

// shapes are the parser's mappings, by their definition in the schema, each
// with a file that has one at the "@".
var shapes = map[string]struct {
	document.Shape
	within string
}{
	"file":     {fileShape, "{tasks: A, @}"},
	"taskKeys": {taskShape, "[{goal: A, @}]"},
	"setup":    {setupShape, "{tasks: A, setup: {run: x, @}}"},
	"each":     {eachShape, "[{goal: A, each: {run: x, @}}]"},
	"service":  {serviceShape, "{tasks: A, services: {run: x, @}}"},
	"limits":   {limitsShape, "{tasks: A, limits: {@}}"},
	"budget":   {budgetShape, "{tasks: {goal: A, run: x}, budget: {@}}"},
	"sandbox":  {sandboxShape, "{tasks: A, sandbox: {@}}"},
	"commands": {commandsShape, "{tasks: A, commands: {@}}"},
	"agent":    {agentShape, "{tasks: A, agents: {a: {@}}}"},
	"price":    {priceShape, "{tasks: A, agents: {a: {price: {<<: {input: 1, output: 1}, @}}}}"},
	"tool":     {toolShape, "{tasks: A, tools: {t: {run: x, @}}}"},
}

func loadSchema(t *testing.T) *jsonschema.Resolved {
	var s jsonschema.Schema
	if err := json.Unmarshal(Schema(), &s); err != nil {
		t.Fatal(err)
	}
	return must(s.Resolve(&jsonschema.ResolveOptions{ValidateDefaults: true}))
}

func TestSchemaAndManualHaveTheParsersKeys(t *testing.T) {
	manual := string(must(os.ReadFile("../docs/task-file.md")))
	for name, definition := range loadSchema(t).Schema().Definitions {
		same(t, slices.Sorted(maps.Keys(definition.Properties)), slices.Sorted(slices.Values(shapes[name].Keys)))
		for _, key := range shapes[name].Keys {
			if !strings.Contains(manual, "`"+key+"`") {
				t.Errorf("the manual lacks %s", key)
			}
		}
	}
}

func TestSchemaAndParserAgree(t *testing.T) {
	schema := loadSchema(t)
	agree := func(text string) {
		var instance any
		if err := yaml.Unmarshal([]byte(text), &instance); err != nil {
			return // the key is in the surrounding text already
		}
		_, byParser := Parse(testName, []byte(text))
		bySchema := schema.Validate(instance)
		if byParser != nil && strings.Contains(byParser.Error(), "there is no ") || strings.Contains(text, "needs") && bySchema == nil {
			return // a schema cannot follow names
		}
		if (byParser == nil) != (bySchema == nil) {
			t.Errorf("%s\nparser: %v\nschema: %v", text, byParser, bySchema)
		}
	}
	for name, shape := range shapes {
		for _, key := range append([]string{"unknown", "x-note"}, shape.Keys...) {
			values := []string{"word", "[word]", "[[word]]", "{unknown: [1]}", "5m", "1", "1.5", "true"}
			if key == "api_key_env" || key == "env" || key == "parameters" {
				values = []string{"[[word]]", "word"} // their texts have rules of their own
			}
			if p := schema.Schema().Definitions[name].Properties[key]; p != nil {
				for _, choice := range p.Enum {
					values = append(values, choice.(string))
				}
				if p.Maximum != nil {
					for _, n := range []float64{*p.Minimum - 1, *p.Minimum, *p.Maximum, *p.Maximum + 1} {
						values = append(values, string(must(json.Marshal(n))))
					}
				}
			}
			for _, value := range values {
				agree(strings.Replace(shape.within, "@", key+": "+value, 1))
			}
		}
	}
	for _, text := range []string{
		fullExample(), string(must(json.Marshal(mustParse(t, fullExample())))), "[]", "{}", "[{id: a}]", "[{goal: A, run: x, agent: default}]",
		"{tasks: A, agents: {a: {command: x, model: m}}}", "{tasks: A, tools: {a.b: {run: x}}}", "{tasks: A, tools: {t: {}}}",
		"{tasks: A, tools: {t: {mcp: x, description: y}}}", "{tasks: A, tools: {t: {agent: default, parameters: {}}}}",
	} {
		agree(text)
	}
}

func TestTheManualsExamplesLoad(t *testing.T) {
	example, found := regexp.MustCompile("(?s)```(yaml|markdown)\n(.*?)```"), 0
	for _, page := range append(must(filepath.Glob("../docs/*.md")), "../README.md") {
		for _, m := range example.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			text := m[2]
			if m[1] == "yaml" && !strings.Contains("\n"+text, "\ntasks:") {
				continue // it is only a part of a file, or another program's
			}
			if _, err := Parse("example."+m[1], []byte(text)); err != nil {
				t.Errorf("%s: %v", page, err)
			}
			found++
		}
	}
	if found < 5 {
		t.Errorf("found only %d examples", found)
	}
}
