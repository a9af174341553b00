"""Build the library that artifacts/manifest.toml declares. See --help."""

import sys
from pathlib import Path

CLONE = Path(__file__).resolve().parents[1]


def main() -> int:
    from solver.commands._library import main

    return main(CLONE / "artifacts" / "manifest.toml")


if __name__ == "__main__":
    sys.path.insert(0, str(CLONE))
    from lookup.messages import run_command

    raise SystemExit(run_command(main, "solver", "building tables"))
