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
  contents: read

concurrency:
  group: table-library

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install -e ".[solver]"

      - name: Report whether the committed library matches the manifest
        run: python scripts/build_artifacts.py --check || echo "::warning::The committed library is out of date"

      - name: Build
        run: python scripts/build_artifacts.py ${{ inputs.again && '--again' || '' }}

      - name: Re-hash and re-certify every table
        run: python -c "import lookup; print(lookup.verify(store='artifacts'))"

      - uses: actions/upload-artifact@v4
        with:
          name: medtest-tables
          path: artifacts/
          if-no-files-found: error
