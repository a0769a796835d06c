package model

import (
	"errors"
	"slices"
	"testing"

	"example.com/swarm/internal/sample/scripted"
)

func inProse(scripted.Request) scripted.Reply { return scripted.Reply{Text: "I would be glad to."} }

// choices returns the tool_choice of each request so far.
func (b *bench) choices() []string {
	var all []string
	for _, request := range b.script.Requests() {
		all = append(all, string(decode[fields]([]byte(request.Body))[toolChoice]))
	}
	return all
}

func TestOnlyTheRequestAfterProseInsistsOnACall(t *testing.T) {
	for api, choice := range map[string]string{
		chatAPI: `"required"`, responsesAPI: `"required"`, anthropicAPI: `{"type":"any"}`,
	} {
		b := newBench(t, inProse, works, works)
		b.config.API = api
		c := b.start()
		for range 3 {
			b.ask(c)
		}
		if got := b.choices(); !slices.Equal(got, []string{"", choice, ""}) {
			t.Errorf("%s: got %q", api, got)
		}
	}
}

func TestAServerMayRefuseToolChoice(t *testing.T) {
	const required = `"required"`
	for name, test := range map[string]struct {
		refusal scripted.Step
		later   string
	}{
		"by name":      {refuse(400, "This model does not support tool_choice"), ""},
		"like tools":   {refuse(400, "tool_choice needs --enable-auto-tool-choice"), ""},
		"for no cause": {refuse(500, "oops"), required},
	} {
		b := newBench(t, inProse, test.refusal, inProse, works)
		c := b.start()
		for range 3 {
			b.ask(c)
		}
		if got := b.choices(); !slices.Equal(got, []string{"", required, "", test.later}) || c.inSteps() {
			t.Errorf("%s: got %q, and steps are %t", name, got, c.inSteps())
		}
	}
}

func TestTryTools(t *testing.T) {
	for name, test := range map[string]struct {
		steps []scripted.Step
		want  error
	}{
		"at once":     {[]scripted.Step{works}, nil},
		"when pushed": {[]scripted.Step{inProse, works}, nil},
		"never":       {[]scripted.Step{inProse}, ErrNoCall},
	} {
		b := newBench(t, test.steps...)
		if err := b.TryTools(t.Context(), b.config); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}
