# Runs the task file every night, and offers the work as one pull request.
#
# In the repository's settings:
# - Variables: SWARM_SOURCE, a git URL of swarm's source (a secret, if the URL holds
#   a token); SWARM_REF, a tag of it; SWARM_MODEL, unless the task file names a model.
# - Secrets:«range .Keys» «.»«end»
# - Actions, General: allow GitHub Actions to create pull requests.
#
# In a public repository, GitHub stops the schedule after 60 days without activity.
name: swarm

on:
  schedule:
    - cron: "17 2 * * *" # UTC
  workflow_dispatch:

permissions:
  contents: write
  pull-requests: write

# A second run waits: cancelling the first would waste what it has paid for.
concurrency:
  group: swarm-${{ github.ref }}
  cancel-in-progress: false

jobs:
  run:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false

      - uses: actions/setup-go@v6
        with:
          go-version: stable
          cache: false

      - name: Build swarm
        env:
          SOURCE: ${{ secrets.SWARM_SOURCE || vars.SWARM_SOURCE }}
          REF: ${{ vars.SWARM_REF }}
        run: |
          git clone --quiet --depth 1 ${REF:+--branch "$REF"} -- "${SOURCE:?set the variable SWARM_SOURCE}" "$RUNNER_TEMP/source"
          GOBIN="$RUNNER_TEMP/bin" go -C "$RUNNER_TEMP/source" install ./cmd/swarm
          echo "$RUNNER_TEMP/bin" >> "$GITHUB_PATH"

      # Without user namespaces, the sandbox cannot keep workers off the network.
      - name: Allow user namespaces
        if: runner.environment == 'github-hosted'
        run: sudo sysctl --ignore --write kernel.apparmor_restrict_unprivileged_userns=0

      # Install here the tools that your setup and check need.

      # Work is offered to the branch that was checked out, unless the task file names one.
      - name: Run the tasks
        id: tasks
        timeout-minutes: 300 # leaves the job time to keep the results
        env:
          TASK_FILE: «yaml .TaskFile»
          SWARM_MODEL: ${{ vars.SWARM_MODEL }}
          OPENAI_BASE_URL: ${{ vars.OPENAI_BASE_URL }}
«- range .Keys»
          «.»: ${{ secrets.«.» }}
«- end»
          # The workflows of a pull request made with the job's own token await approval.
          GITHUB_TOKEN: ${{ secrets.SWARM_TOKEN || github.token }}
        run: |
          mkdir "$RUNNER_TEMP/results"
          # git reads the token from the environment, so that it is never on disk.
          git config "credential.$GITHUB_SERVER_URL.helper" \
            "!f() { echo username=x-access-token; echo password=\$GITHUB_TOKEN; }; f"
          exec swarm run --land pr --json -- "$TASK_FILE" > "$RUNNER_TEMP/results/report.json"

      - name: Gather the report and the work that did not land
        if: always() && steps.tasks.outcome != 'skipped'
        working-directory: ${{ runner.temp }}/results
        run: |
          if swarm report -o report.html; then
            swarm status --json | jq -r '.tasks[].patch | select(length > 0)' | xargs -r -d '\n' cp -t .
          fi

      - uses: actions/upload-artifact@v6
        if: always() && steps.tasks.outcome != 'skipped'
        with:
          name: swarm-${{ github.run_attempt }}
          path: ${{ runner.temp }}/results
          retention-days: 14
