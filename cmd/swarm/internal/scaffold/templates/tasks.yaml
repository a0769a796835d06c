# `swarm validate` checks this file, and `swarm run` runs it.

# Must pass on everything that is pushed.
«if .Check»check: «yaml .Check»«else»# check: make test«end»
«- if .OtherLinters»
# The project also has settings for these. Add to the check those that pass on the branch:
«- range .OtherLinters»
#   «.»
«- end»«end»

# Prepares each worktree. Unlike the check, it has the network.
«if .Setup»setup: «yaml .Setup»«else»# setup: make deps«end»
«if .Services»
# Servers that each sandbox starts for itself, as the project's CI does.
services:
«- range .Services»
  - run: «yaml .Run»
    ready: «yaml .Ready»
«- end»
«end»«if .Nightly»
# Nobody waits for a night's run, so it can sit out an agent's usage limit.
limits: {wait: 4h}
«end»
# The model is $SWARM_MODEL, with $OPENAI_API_KEY, unless you name one here.
# agents:
#   default: {model: NAME}

tasks:
  - id: readme
    goal: Correct the spelling and grammar of README.md.
    owns: [README.md]               # may create, change and delete these

  # - id: slug
  #   goal: Add a function that turns a title into a URL slug.
  #   owns: [src/slug*, tests/slug*]
  #   extends: [README.md]          # may only add to these
  #   test: make test-slug          # must fail without the change, and pass with it
  #   needs: [readme]               # starts once these have landed
