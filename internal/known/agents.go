package known

const (
	anthropicURL = "https://api.anthropic.com"
	openAIURL    = "https://api.openai.com/v1"
	geminiURL    = "https://generativelanguage.googleapis.com"
)

// agents holds every known agent. Nobody is there to approve anything, so the scripts turn
// approvals off. They also turn off the program's own sandbox, which may not start inside
// swarm's, and its calls to other hosts, which would fail. Settings and history go to the
// temp folder, so that neither the user's own nor an earlier attempt's are read.
var agents = []Agent{
	{
		Name:     "claude",
		Install:  "npm install -g @anthropic-ai/claude-code",
		Start:    claude,
		Resume:   claude + " --continue",
		ModelEnv: "ANTHROPIC_MODEL",
		Providers: []Provider{
			{"anthropic", "ANTHROPIC_AUTH_TOKEN", "ANTHROPIC_BASE_URL", anthropicURL},
			{"anthropic", "ANTHROPIC_API_KEY", "ANTHROPIC_BASE_URL", anthropicURL},
			{"anthropic", "CLAUDE_CODE_OAUTH_TOKEN", "ANTHROPIC_BASE_URL", anthropicURL},
		},
		Login: "For a subscription, run claude setup-token and put its token in CLAUDE_CODE_OAUTH_TOKEN.",
	},
	{
		Name:    "codex",
		Install: "npm install -g @openai/codex",
		Start:   codex + " -",
		Resume:  codex + " resume --last -",
		Providers: []Provider{
			{"openai", "CODEX_API_KEY", "OPENAI_BASE_URL", openAIURL},
			{"openai", "OPENAI_API_KEY", "OPENAI_BASE_URL", openAIURL},
		},
		Login: loginByCommand,
	},
	{
		Name:      "gemini",
		Install:   "npm install -g @google/gemini-cli",
		Start:     gemini,
		ModelEnv:  "GEMINI_MODEL",
		Providers: []Provider{{"google", "GEMINI_API_KEY", "GOOGLE_GEMINI_BASE_URL", geminiURL}},
		Login:     loginByCommand,
	},
	{
		Name:    "opencode",
		Install: "npm install -g opencode-ai",
		Start:   opencode,
		Providers: []Provider{
			{"anthropic", "ANTHROPIC_API_KEY", "ANTHROPIC_BASE_URL", anthropicURL},
			{"openai", "OPENAI_API_KEY", "OPENAI_BASE_URL", openAIURL},
		},
		Login: loginByCommand,
	},
	{
		Name:      "qwen",
		Install:   "npm install -g @qwen-code/qwen-code",
		Start:     qwen,
		ModelEnv:  "OPENAI_MODEL",
		Providers: []Provider{{"openai", "OPENAI_API_KEY", "OPENAI_BASE_URL", openAIURL}},
		Login:     loginByCommand,
	},
	{
		Name:     "aider",
		Install:  "uv tool install aider-chat",
		Start:    aider + aiderCleanUp,
		Resume:   aider + " --restore-chat-history" + aiderCleanUp,
		ModelEnv: "AIDER_MODEL",
		Providers: []Provider{
			{"anthropic", "ANTHROPIC_API_KEY", "ANTHROPIC_API_BASE", anthropicURL},
			{"openai", "OPENAI_API_KEY", "OPENAI_API_BASE", openAIURL},
		},
	},
}

const loginByCommand = `A login cannot be relayed; to use one, see "Logins" in docs/agents.md.`

// Unlike --dangerously-skip-permissions, these flags are accepted as root.
const claude = `export CLAUDE_CONFIG_DIR="$TMPDIR/claude" CLAUDE_CODE_TMPDIR="$TMPDIR"
CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC=1 claude --print ${SWARM_MODEL:+--model "$SWARM_MODEL"} \
  --permission-mode acceptEdits --allowedTools Bash --settings '{"sandbox": {"enabled": false}}'`

const codex = `export CODEX_HOME="$TMPDIR/codex" CODEX_API_KEY="$SWARM_API_KEY"
mkdir -p "$CODEX_HOME"
codex exec --dangerously-bypass-approvals-and-sandbox ${SWARM_MODEL:+--model "$SWARM_MODEL"} \
  -c openai_base_url="$SWARM_BASE_URL" -c features.plugins=false \
  -c analytics.enabled=false -c check_for_update_on_startup=false`

const gemini = `export GEMINI_CLI_HOME="$TMPDIR/gemini"
mkdir -p "$GEMINI_CLI_HOME/.gemini"
echo '{"security": {"auth": {"selectedType": "gemini-api-key"}}, "privacy": {"usageStatisticsEnabled": false}}' \
  >"$GEMINI_CLI_HOME/.gemini/settings.json"
GEMINI_SANDBOX=false gemini --acp --skip-trust ${SWARM_MODEL:+--model "$SWARM_MODEL"}`

// OpenCode wants Anthropic's URL with its version, and a model with its provider in front.
const opencode = `url=$SWARM_BASE_URL
if [ "$SWARM_PROVIDER" = anthropic ]; then url=${url%/v1}/v1; fi
model=${SWARM_MODEL#"$SWARM_PROVIDER"/}
export XDG_CONFIG_HOME="$TMPDIR/config" XDG_DATA_HOME="$TMPDIR/data"
export OPENCODE_DISABLE_MODELS_FETCH=1 OPENCODE_DISABLE_AUTOUPDATE=1 OPENCODE_DISABLE_LSP_DOWNLOAD=1
settings=$(printf '"options": {"baseURL": "%s", "apiKey": "%s"}' "$url" "$SWARM_API_KEY")
if [ -n "$model" ]; then
  settings=$(printf '%s, "models": {"%s": {}}' "$settings" "$model")
  choice=$(printf '"model": "%s/%s",' "$SWARM_PROVIDER" "$model")
fi
OPENCODE_CONFIG_CONTENT=$(printf '{%s "enabled_providers": ["%s"], "provider": {"%s": {%s}}}' \
  "$choice" "$SWARM_PROVIDER" "$SWARM_PROVIDER" "$settings") opencode acp`

const qwen = `QWEN_HOME="$TMPDIR/qwen" QWEN_SANDBOX=false qwen --acp --auth-type openai`

// With --yes-always alone, aider would fetch every URL of the prompt and install a browser.
// With its usual limit on the history, it would replace the task by a summary in the second turn.
const aider = `LITELLM_LOCAL_MODEL_COST_MAP=True aider --message-file "$SWARM_PROMPT_FILE" --yes-always \
  --no-detect-urls --disable-playwright --no-auto-commits --no-dirty-commits --no-gitignore --no-pretty \
  --no-check-update --no-show-release-notes --no-show-model-warnings --no-analytics \
  --max-chat-history-tokens 100000 \
  --chat-history-file "$TMPDIR/chat.md" --input-history-file "$TMPDIR/input"`

// Aider leaves a cache in the worktree, which would be part of the change.
const aiderCleanUp = " && rm -rf .aider.tags.cache.v*"
