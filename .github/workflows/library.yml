name: Table library

on:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:
    inputs:
      again:
        description: Solve every table again, not only the missing ones
        type: boolean
        default: false

permissions:
  contents: write

concurrency:
  group: table-library

# The store is the branch `tables`. Readers set
# MEDTEST_STORE=https://raw.githubusercontent.com/OWNER/REPOSITORY/tables
jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - name: Install
        run: python -m pip install -e ".[solver]"

      - name: Check out the store
        run: |
          if git ls-remote --exit-code origin refs/heads/tables; then
            git fetch origin tables:tables
            git worktree add "$RUNNER_TEMP/tables" tables
          else
            git worktree add --detach "$RUNNER_TEMP/tables"
            git -C "$RUNNER_TEMP/tables" switch --orphan tables
          fi

      - name: Build, verify and publish
        env:
          AGAIN: ${{ inputs.again && '--again' || '' }}
        run: python scripts/publish_library.py "$RUNNER_TEMP/tables" ${AGAIN:+"$AGAIN"}

      - name: Push the store
        run: |
          git -C "$RUNNER_TEMP/tables" add --all
          if ! git -C "$RUNNER_TEMP/tables" diff --cached --quiet; then
            git -C "$RUNNER_TEMP/tables" -c user.name="github-actions[bot]" \
              -c user.email="github-actions[bot]@users.noreply.github.com" \
              commit --message "Publish the tables of $GITHUB_SHA"
            git push origin tables
          fi
