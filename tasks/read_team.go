package tasks

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"example.com/swarm/internal/known"
	"example.com/swarm/tasks/internal/document"
	"example.com/swarm/tasks/internal/glob"
)

const defaultAgent = "default"

// names are the agents or the tools of a file. Being keys, they ignore case.
type names struct {
	kind   string
	all    []string
	folded map[string]string
}

func declare(kind string, pairs []document.Value, given ...string) names {
	n := names{kind: kind, all: given, folded: map[string]string{}}
	for _, pair := range pairs {
		if pair.Key == "" || strings.ContainsFunc(pair.Key, notInName) {
			pair.Errorf("the %s name %q is empty or holds a space\nhint: use printable characters and no spaces", kind, pair.Key)
		}
		n.all = append(n.all, pair.Key)
	}
	for _, name := range slices.Backward(n.all) { // the given spelling wins
		n.folded[strings.ToLower(name)] = name
	}
	return n
}

func notInName(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }

// find returns the declared spelling of the name in v.
func (n names) find(v document.Value) string {
	text := v.Text()
	name, ok := n.folded[strings.ToLower(text)]
	if !ok && text != "" {
		v.Errorf("there is no %s named %q\nhint: %s", n.kind, text, v.Suggest(text, n.all, "declare it under "+n.kind+"s, at the top of the file"))
	}
	return name
}

// readTeam reads agents, tools and the reviewer, which name each other.
func (r *reader) readTeam(agents, tools, review document.Value) {
	agentPairs, toolPairs := agents.Pairs(), tools.Pairs()
	r.agents, r.tools = declare("agent", agentPairs, defaultAgent), declare("tool", toolPairs)
	if len(agentPairs) > 0 {
		r.file.Agents = map[string]Agent{}
	}
	for _, v := range agentPairs {
		name := r.agents.folded[strings.ToLower(v.Key)]
		r.file.Agents[name] = r.readAgent(v)
		if r.file.Agents[name].For != nil {
			r.routes = append(r.routes, name)
		}
	}
	if len(toolPairs) > 0 {
		r.file.Tools = map[string]Tool{}
	}
	for _, v := range toolPairs {
		r.file.Tools[v.Key] = r.readTool(v)
	}
	r.file.Review = r.findModel(review, "a reviewer")
}

// findModel returns the agent that v names, for a role that needs our own tools.
func (r *reader) findModel(v document.Value, role string) string {
	name := r.findAgent(v)
	if r.file.Agents[name].Program() != "" {
		v.Errorf("agent %q is an outside program, and %s must be a model\nhint: name an agent that has neither command nor acp", name, role)
	}
	return name
}

// route picks the agent of a task that names none.
func route(agents map[string]Agent, routes []string, owns Globs) string {
	for _, name := range routes {
		if len(owns) > 0 && glob.Covers(agents[name].For, owns) {
			return name
		}
	}
	return defaultAgent
}

var (
	modelKeys = []string{
		"model", "base_url", "api_key_env", "api", "tool_calls", "stream", "temperature", "max_tokens",
		"reasoning", "headers", "extra_body", "instructions", "price", "tools",
	}
	agentShape = document.Shape{
		Name: "an agent",
		Keys: slices.Concat(modelKeys, []string{"command", "acp", "use", "for", "sandbox"}),
		Instead: map[string]string{
			"api_key": "api_key_env, with the name of a variable that holds the key", "key": "api_key_env",
			"url": "base_url", "api_base": "base_url", "endpoint": "base_url", "provider": "base_url",
			"run": "command", "prompt": "instructions", "system": "instructions", "reasoning_effort": "reasoning",
			"function_calling": "tool_calls", "thinking": "reasoning",
		},
	}
	priceShape = document.Shape{
		Name:    "price",
		Keys:    []string{"input", "cached", "output"},
		Instead: map[string]string{"cache_read": "cached", "cached_input": "cached"},
	}
)

func (r *reader) readAgent(v document.Value) Agent {
	if v.Present() && !v.IsMapping() {
		v.Errorf("agent %q needs keys\nhint: write {model: NAME}, {command: COMMAND} or {acp: COMMAND}", v.Key)
		return Agent{}
	}
	keys, _ := v.Fields(agentShape)
	a := Agent{
		Model:        keys["model"].Text(),
		BaseURL:      readURL(keys["base_url"]),
		APIKeyEnv:    readVariable(keys["api_key_env"]),
		API:          keys["api"].OneOf("chat", "responses", "anthropic"),
		ToolCalls:    keys["tool_calls"].OneOf("native", "text"),
		MaxTokens:    keys["max_tokens"].Count(1e9),
		Reasoning:    keys["reasoning"].Text(),
		Headers:      readHeaders(keys["headers"]),
		ExtraBody:    keys["extra_body"].JSON(),
		Instructions: keys["instructions"].Text(),
		Price:        readPrice(keys["price"]),
		Tools:        union(readEach(keys["tools"], r.tools.find), nil),
		For:          readGlobs(keys["for"]),
		Command:      readCommand(keys["command"]),
		ACP:          readACP(keys["acp"]),
		Use:          keys["use"].OneOf(known.Names()...),
		Sandbox:      r.readSandbox(keys["sandbox"]),
	}
	if keys["stream"].Present() {
		a.Stream = new(keys["stream"].Bool())
	}
	if keys["temperature"].Present() {
		a.Temperature = new(keys["temperature"].Number(0, 2))
	}
	checkOutside(a, keys)
	return a
}

// readACP reads the command of an ACP agent, which is easily taken for a switch.
func readACP(v document.Value) string {
	script := readCommand(v)
	if slices.Contains([]string{"true", "false", "yes", "no", "on", "off"}, strings.ToLower(script)) {
		v.Errorf("acp takes the command that starts the agent, not %s\nhint: write, say, acp: qwen --acp", script)
		return ""
	}
	return script
}

// readCommand reads a shell command whose key makes no sense without one.
func readCommand(v document.Value) string {
	if text, ok := v.Scalar(); ok && text == "" {
		v.Errorf("%s is empty\nhint: give it a command, or remove the key", v.Key)
	}
	return readScript(v)
}

func readURL(v document.Value) string {
	text := v.Text()
	if u, err := url.Parse(text); text != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
		v.Errorf("%s is not an http or https URL\nhint: write all of it, as in http://localhost:11434/v1; variables are not expanded", v.Key)
	}
	return text
}

var headerName = regexp.MustCompile("^[\\w!#$%&'*+.^`|~-]+$")

func readHeaders(v document.Value) map[string]string {
	headers := map[string]string{}
	for _, pair := range v.Pairs() {
		headers[pair.Key] = pair.Text()
		if !headerName.MatchString(pair.Key) || strings.ContainsFunc(pair.Text(), unicode.IsControl) {
			pair.Hide()
			pair.Errorf("HTTP does not allow the header %q as written\nhint: use letters, digits and - in its name, and one line for its value", pair.Key)
		}
	}
	if len(headers) == 0 {
		return nil
	}
	return headers
}

func readPrice(v document.Value) *Price {
	keys, allKnown := v.Fields(priceShape)
	if !v.IsMapping() {
		return nil
	}
	if allKnown && (!keys["input"].Present() || !keys["output"].Present()) {
		v.Errorf("price needs both input and output\nhint: give dollars per million tokens, as in {input: 0.25, output: 2}")
	}
	price := &Price{Input: keys["input"].Number(0, maxDollars), Output: keys["output"].Number(0, maxDollars)}
	if keys["cached"].Present() {
		price.Cached = new(keys["cached"].Number(0, maxDollars))
	}
	return price
}

// checkPrices refuses a budget in dollars that a model in use would not count against.
func (r *reader) checkPrices(budget document.Value) {
	if r.file.Budget.Cost == 0 {
		return
	}
	used := map[string]bool{r.file.Review: true}
	for _, task := range r.file.Tasks {
		for _, name := range task.Agent {
			used[name] = true
			for _, tool := range r.file.Agents[name].Tools {
				used[r.file.Tools[tool].Agent] = true
			}
		}
	}
	for _, name := range union(r.agents.all, known.Names()) {
		a := r.file.Agents[name]
		isCounted := a.Program() == "" || a.isRelayed()
		if used[name] && isCounted && a.Price == nil {
			budget.Errorf("the budget's cost cannot be kept, as agent %q has no price\nhint: give the agent price: {input: …, output: …} in dollars per million tokens (0 if it is free), or budget tokens", name)
		}
	}
}
