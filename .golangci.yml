version: "2"

run:
  build-tags: [integration]

linters:
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - forbidigo
    - intrange
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    depguard:
      rules:
        only-gitops-knows-git:
          files: ["!**/gitops/**"]
          deny:
            - pkg: github.com/go-git
              desc: go through gitops
        only-some-start-processes:
          files: ["!$test", "!**/gitops/**", "!**/internal/sandbox/**", "!**/internal/forge/**", "!**/internal/sample/scratch/**"]
          deny:
            - pkg: os/exec
              desc: run git through gitops, and all else through the sandbox
        # Who may use whom. A package that is allowed includes those below it.
        tasks:
          files: ["**/tasks/**", "!$test"]
          list-mode: lax
          deny: &ours [{pkg: example.com/swarm, desc: "docs/architecture.md says who may use whom"}]
          allow:
            - example.com/swarm/internal/known # only for the names of the known agents
            - example.com/swarm/tasks/internal
        gitops:
          files: ["**/gitops/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/gitops/internal
            - example.com/swarm/internal/outage
            - example.com/swarm/internal/tokens
            - example.com/swarm/internal/wipe
        leaves:
          files: ["**/internal/event/**", "**/internal/redact/**", "**/internal/clip/**", "**/internal/message/**", "**/internal/cachedir/**", "**/internal/script/**", "**/internal/tokens/**", "**/internal/wipe/**", "**/internal/outage/**", "**/internal/known/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/event
            - example.com/swarm/tasks
        advice:
          files: ["**/internal/advice/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/event
            - example.com/swarm/internal/script
            - example.com/swarm/tasks
        checkfiles:
          files: ["**/internal/checkfiles/**", "**/internal/parts/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/gitops
            - example.com/swarm/internal/parts
            - example.com/swarm/internal/script
            - example.com/swarm/internal/tokens
        rules:
          files: ["**/internal/rules/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/checkfiles
            - example.com/swarm/internal/parts
            - example.com/swarm/internal/tokens
            - example.com/swarm/internal/script
            - example.com/swarm/gitops
            - example.com/swarm/internal/event
            - example.com/swarm/internal/redact
            - example.com/swarm/internal/clip
            - example.com/swarm/internal/message
            - example.com/swarm/tasks
        sandbox:
          files: ["**/internal/sandbox/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/advice
            - example.com/swarm/internal/sandbox
            - example.com/swarm/internal/script
            - example.com/swarm/internal/redact
            - example.com/swarm/internal/clip
            - example.com/swarm/internal/wipe
        workspace:
          files: ["**/internal/workspace/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/relay/proxy
            - example.com/swarm/internal/advice
            - example.com/swarm/internal/script
            - example.com/swarm/gitops
            - example.com/swarm/internal/sandbox
            - example.com/swarm/internal/workspace
            - example.com/swarm/internal/tokens
            - example.com/swarm/internal/cachedir
            - example.com/swarm/internal/wipe
            - example.com/swarm/internal/event
            - example.com/swarm/internal/redact
            - example.com/swarm/internal/clip
            - example.com/swarm/internal/message
            - example.com/swarm/tasks
        proof:
          files: ["**/internal/proof/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/advice
            - example.com/swarm/internal/checkfiles
            - example.com/swarm/internal/parts
            - example.com/swarm/internal/cachedir
            - example.com/swarm/internal/tokens
            - example.com/swarm/internal/script
            - example.com/swarm/gitops
            - example.com/swarm/internal/proof
            - example.com/swarm/internal/rules
            - example.com/swarm/internal/sandbox
            - example.com/swarm/internal/workspace
            - example.com/swarm/internal/event
            - example.com/swarm/internal/redact
            - example.com/swarm/internal/clip
            - example.com/swarm/internal/message
            - example.com/swarm/tasks
        # The state machines touch nothing: no file, git, context or lock. See also forbidigo, below.
        pure:
          files: ["**/coordinator/internal/queue/**", "**/coordinator/internal/schedule/**", "**/coordinator/internal/core/**", "!$test"]
          list-mode: strict
          allow:
            - cmp$
            - fmt$
            - path$
            - slices$
            - strings$
            - time$
            - example.com/swarm/coordinator/internal/queue
            - example.com/swarm/coordinator/internal/schedule
            - example.com/swarm/internal/event
            - example.com/swarm/internal/rules # for the type Refusal
        agent:
          files: ["**/internal/agent/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/advice
            - example.com/swarm/internal/agent
            - example.com/swarm/internal/sandbox
            - example.com/swarm/internal/event
            - example.com/swarm/internal/redact
            - example.com/swarm/internal/clip
            - example.com/swarm/internal/message
            - example.com/swarm/tasks
        relay:
          files: ["**/internal/relay/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/agent/model
            - example.com/swarm/internal/event
            - example.com/swarm/internal/known
            - example.com/swarm/internal/redact
            - example.com/swarm/tasks
        worker:
          files: ["**/worker/*.go", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/known
            - example.com/swarm/internal/relay
            - example.com/swarm/internal/script
            - example.com/swarm/gitops
            - example.com/swarm/internal/agent
            - example.com/swarm/internal/proof
            - example.com/swarm/internal/rules
            - example.com/swarm/internal/sandbox
            - example.com/swarm/internal/workspace
            - example.com/swarm/internal/event
            - example.com/swarm/internal/redact
            - example.com/swarm/internal/clip
            - example.com/swarm/internal/message
            - example.com/swarm/tasks
        remote:
          files: ["**/internal/remote/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/relay
            - example.com/swarm/worker
            - example.com/swarm/gitops
            - example.com/swarm/internal/agent
            - example.com/swarm/internal/proof
            - example.com/swarm/internal/rules
            - example.com/swarm/internal/sandbox
            - example.com/swarm/internal/workspace
            - example.com/swarm/internal/event
            - example.com/swarm/internal/redact
            - example.com/swarm/internal/clip
            - example.com/swarm/internal/message
            - example.com/swarm/tasks
            - example.com/swarm/internal/outage
            - example.com/swarm/internal/view/words
        records:
          files: ["**/internal/forge/**", "**/internal/runlog/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/cachedir
            - example.com/swarm/internal/outage
            - example.com/swarm/internal/event
            - example.com/swarm/internal/redact
            - example.com/swarm/internal/clip
            - example.com/swarm/internal/message
            - example.com/swarm/tasks
        inbox:
          files: ["**/internal/inbox/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/gitops
            - example.com/swarm/internal/event
            - example.com/swarm/internal/message
            - example.com/swarm/internal/runlog
        view:
          files: ["**/internal/view/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - example.com/swarm/internal/view
            - example.com/swarm/internal/inbox
            - example.com/swarm/internal/event
            - example.com/swarm/internal/runlog
            - example.com/swarm/tasks
        coordinator:
          files: ["**/coordinator/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: example.com/swarm/internal/view, desc: "state events, and let cmd show them"}
            - {pkg: example.com/swarm/internal/sample, desc: only for tests and the demo}
            - {pkg: example.com/swarm/coordinator/internal/sim, desc: only for tests}
          allow: [example.com/swarm/internal/view/report] # for a pull request's Markdown
    forbidigo:
      forbid:
        - pattern: ^(fmt\.Print.*|print|println)$
          msg: state an event, or write to the writer you were given
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$
          msg: a pure machine reads no clock; use the time that Step was given
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        text: a pure machine
        path-except: coordinator/internal/(queue|schedule|core|sim)/

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
