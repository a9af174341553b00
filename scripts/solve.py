"""Solve Bayes tables into a store: the command that is installed as medtest-solve. See --help."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from solver import _main

    raise SystemExit(_main())
