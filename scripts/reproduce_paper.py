"""Regenerate the figures and tables of Miles & Chambaz, and the evidence for our departures from them.

Writes report.md, one CSV file a table, and the figures. Seeded: a second run gives the same numbers.
docs/paper.md discusses the results. Needs the extras [solver] and [cli].
"""

import argparse
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small simulations, which take seconds")
    parser.add_argument(
        "--out", type=Path, default=ROOT / "out" / "paper", metavar="DIR", help="default: out/paper"
    )
    parser.add_argument(
        "--r-grids",
        type=Path,
        default=ROOT.parent / "shared" / "data",
        metavar="DIR",
        help="the R package's grids as r_map_*.csv; what needs them is skipped if they are absent "
        "(default: ../shared/data)",
    )
    arguments = parser.parse_args()
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out {arguments.out} cannot be a folder ({error.strerror}); choose another")

    from scripts.reproduction.run import reproduce

    print(f"Wrote {reproduce(arguments.out, arguments.r_grids, quick=arguments.quick)}")
    return 0


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    from lookup.messages import run_command

    raise SystemExit(run_command(main, "solver,cli", "reproducing the paper"))
