"""Run the benchmarks: `python -m scripts.benchmarks [NAME ...]`. Exits 1 if a target is missed."""

import argparse
import importlib
import pkgutil
from pathlib import Path

from lookup.messages import run_command
from scripts.benchmarks.measure import Figure


def describe(figure: Figure) -> str:
    target = ""
    if figure.at_most is not None:
        target = f" (target ≤ {figure.at_most:g})"
    if figure.at_least is not None:
        target = f" (target ≥ {figure.at_least:g})"
    verdict = "ok    " if figure.met else "MISSED"
    return f"{verdict} {figure.name}: {figure.value:.3g} {figure.unit}{target}  {figure.detail}"


def main() -> int:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name.removeprefix("bench_") for module in modules if module.name.startswith("bench_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}; default all")
    names = parser.parse_args().names or known
    if unknown := sorted(set(names) - set(known)):
        parser.error(f"no benchmark named {', '.join(unknown)}; choose from {', '.join(known)}")
    met = True
    for name in names:
        print(f"# {name}", flush=True)
        for figure in importlib.import_module(f"scripts.benchmarks.bench_{name}").run():
            print(describe(figure), flush=True)
            met &= figure.met
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(run_command(main, "dev", "benchmarking"))
