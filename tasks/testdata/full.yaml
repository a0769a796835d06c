# Every key, once.
repo: ../shop
branch: nightly
land: pr
proof: required
checks: 2
pr_prefix: bots/
trailers: [Team: shop, "Closes: #12"]
services: [{run: serve-db, ready: ping-db}]
check: go test ./... && go vet ./...
setup:
  run: go mod download
  inputs: [go.mod, go.sum]
workers: 8
protect: [migrations, "!**/.env.local"]
tests: ["**/*_test.go"]
limits: {attempts: 2, steps: 30, time: 1h30m, command: 90s, check: 10m, lines: 400, bytes: 2 MiB, wait: 6h, tokens: 300_000, memory: 4GiB}
budget: {tokens: 2000000, cost: 12.5}
sandbox:
  network: true
  read: [fixtures, ~/.netrc]
  write: [/var/cache/shop]
  env: [DATABASE_URL]
  copy: [.env.test]
commands:
  allow: [go, git]
  deny: [git push]
review: default

agents:
  default:
    model: large
    base_url: https://models.example/v1
    api_key_env: MODELS_API_KEY
    api: responses
    tool_calls: text
    stream: false
    temperature: 0
    max_tokens: 8000
    reasoning: low
    headers: {X-Team: shop}
    extra_body: {topK: 5, stop: ["<end>"]}
    instructions: Keep functions short.
    price: {input: 0.25, cached: 0, output: 2}
    tools: [lookup, docs, ask]
  writer:
    command: write-docs --stdin
    for: ["**/*.md"]
    sandbox: {write: [~/.write-docs]}
  pair: {acp: pair --acp}

tools:
  lookup:
    run: ./scripts/lookup
    description: Finds a product by its code.
    parameters:
      type: object
      properties: {code: {type: string, minLength: 3}}
      required: [code]
  docs: {mcp: "https://docs.example/mcp"}
  ask: {agent: default, description: Answers questions about the code.}

tasks:
  - id: cafe
    goal: Add a café page – with prices in €
    owns: [web/cafe*.go]
    extends: [web/routes.go]
    test: go test ./web -run Cafe
    agent: [default]
    limits: {lines: 900}
  - goal: |
      Describe the café page.
      Keep it short.
    owns: [docs/cafe.md]
    needs: [cafe]
  - id: tidy
    goal: Tidy go.mod
    run: go mod tidy
    owns: [go.mod, go.sum]
    sandbox: {env: [GOPRIVATE]}
    repeat: true
