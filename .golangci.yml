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
          files: ["!$test", "!**/gitops/**", "!**/internal/sandbox/**", "!**/internal/forge/**", "!**/internal/scratch/**"]
          deny:
            - pkg: os/exec
              desc: run git through gitops, and all else through the sandbox
        foundations-stand-alone:
          files: ["**/tasks/*.go", "**/gitops/*.go", "!$test"]
          deny:
            - pkg: example.com/swarm
              desc: tasks and gitops import nothing of ours
          list-mode: lax
          allow: [example.com/swarm/gitops/internal, example.com/swarm/tasks/internal]
    forbidigo:
      forbid:
        - pattern: ^(fmt\.Print.*|print|println)$
          msg: state an event, or write to the writer you were given
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
