package tasks

import (
	"encoding/json"
	"reflect"
	"testing"
)

func TestHostsAndKnownAgentsSurviveJSON(t *testing.T) {
	f, err := Parse("tasks.yaml", []byte(`
sandbox: {network: [Example.COM., "*.example.org", "localhost:05432", "[::1]:80", "2001:db8::1"]}
agents: {codex: {model: mine}, mine: {command: x, base_url: "http://localhost/v1", api_key_env: KEY}}
tasks: [{goal: A, agent: [Claude, codex], sandbox: {network: example.net}}]`))
	if err != nil {
		t.Fatal(err)
	}
	same(t, f.Sandbox, Sandbox{Hosts: []string{"example.com", "*.example.org", "localhost:5432", "[::1]:80", "2001:db8::1"}})
	same(t, f.Tasks[0].Sandbox, Sandbox{Hosts: []string{"example.net"}})
	same(t, f.Tasks[0].Agent, []string{"claude", "codex"})
	same(t, f.Agents["claude"], Agent{Use: "claude"})
	same(t, f.Agents["codex"], Agent{Model: "mine"})

	data, err := json.Marshal(f)
	if err != nil {
		t.Fatal(err)
	}
	var stored File
	if err := json.Unmarshal(data, &stored); err != nil || !reflect.DeepEqual(&stored, f) {
		t.Errorf("%s\nis decoded as %+v, %v", data, stored, err)
	}
	if again, err := Parse("tasks.json", data); err != nil || !reflect.DeepEqual(again, f) {
		t.Errorf("%s\nis read as %+v, %v", data, again, err)
	}
	if err := json.Unmarshal([]byte(`{"later": true}`), new(Sandbox)); err == nil {
		t.Error("a key of a later release was ignored")
	}
}
