"""Compare this tree with another checkout on every pair of choices, and on random larger sets of them.

git worktree add ../release COMMIT
python -m tests.medtest.pairs ../release
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from tests.medtest.pairs.studies import CHOICES, PAIRS, can_be_stated, study

ROOT = Path(__file__).resolve().parents[3]
FIELDS = ("se_direct", "df_direct", "se_total", "df_total", "saddlepoint", "doubtful_tail", "correlation")
WORDS = ("errors", "scale", "outcome_model", "per_unit")


def cases(larger):
    """Each choice alone, every pair, and `larger` sets of three to six."""
    rng, sets = np.random.default_rng(0), []
    while len(sets) < larger:
        labels = tuple(rng.choice(list(CHOICES), rng.integers(3, 7), replace=False).tolist())
        sets += [labels] * can_be_stated(labels)
    return [*((label,) for label in CHOICES), *PAIRS, *sets]


def observe(labels):
    """All that an analysis gives, by name. A call that is refused gives only that fact."""
    import medtest

    data, options = study(*labels)
    try:
        result = medtest.mediate(data, **options)
    except ValueError:
        return {"refused": True}
    seen = {"refused": False, "notes": sorted(set(result.notes.codes))}
    seen |= _named("table", result.to_dict()) | _of_fit("fit", result.fit)
    del seen["table note"]  # it repeats the reason, of which only the first words are stable
    if result.joint is not None:
        seen |= _of_fit("joint", result.joint)
    if result.factors is not None:
        seen |= _named("factors", result.factors.to_dict())
    tables = {scale: lambda scale=scale: result.effects(scale) for scale in ("model", "ratio", "difference")}
    for name, table in (tables | {"regressions": lambda: result.regressions("m2")}).items():
        try:
            columns = table()
        except ValueError:
            seen[f"{name} refused"] = True
        else:
            seen |= _named(name, columns) | {f"{name} notes": sorted(set(columns.notes.codes))}
    return seen


def _named(prefix, columns):
    return {f"{prefix} {name}": np.asarray(column) for name, column in columns.items()}


def _of_fit(prefix, fit):
    sums = [*fit.sums.values(), *([] if fit.combined is None else [fit.combined])]
    further = {name: getattr(fit, name) for name in (*FIELDS, *WORDS)}
    further["reason"] = [reason.split(":")[0] for reason in fit.reason]
    return _named(prefix, fit.to_dict() | further | {"sums": sums, "contrast levels": str(fit.contrast)})


def difference(then, now):
    """The largest relative difference, which is infinite for anything but numbers that differ."""
    then, now = np.asarray(then), np.asarray(now)
    if then.shape != now.shape or then.dtype.kind != "f" or now.dtype.kind != "f":
        return 0.0 if then.tolist() == now.tolist() else np.inf
    then, now = (np.where(values > 1e15, np.inf, values) for values in (then, now))  # such df are infinite
    finite = np.isfinite(then)
    if not np.array_equal(then[~finite], now[~finite], equal_nan=True) or np.isnan(now[finite]).any():
        return np.inf
    return float((abs(then[finite] - now[finite]) / (abs(then[finite]) + 1e-3)).max(initial=0))


def record(checkout, path, larger):
    """Start a process that observes every case with the packages of this checkout."""
    program = f"""
import sys
sys.path.insert(0, {str(checkout)!r})
import lookup, medtest
sys.path[0] = {str(ROOT)!r}
from tests.medtest.pairs.__main__ import write
write({str(path)!r}, {larger})
"""
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen([sys.executable, "-c", program], env=os.environ | one_thread)


def write(path, larger):
    with warnings.catch_warnings(action="ignore"):
        Path(path).write_bytes(pickle.dumps({labels: observe(labels) for labels in cases(larger)}))


def compare(then, now, tolerance):
    """Print each case that differs, and a summary. Returns how many differ."""
    differing, largest = 0, 0.0
    for labels, old in then.items():
        new = now[labels]
        sizes = {name: difference(old.get(name), new.get(name)) for name in old | new}
        if wrong := {name: f"{size:.1g}" for name, size in sizes.items() if size > tolerance}:
            differing += 1
            print(f"{' + '.join(labels)}: {dict(list(wrong.items())[:6])}")
        else:
            largest = max(largest, *sizes.values())
    refused = sum(old["refused"] for old in then.values())
    print(f"{len(then)} cases, {refused} refused. {differing} differ, and the others agree to {largest:.1g}.")
    return differing


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.medtest.pairs", description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--larger", type=int, default=1500, help="the number of larger sets")
    parser.add_argument("--tolerance", type=float, default=1e-6, help="the relative difference allowed")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        paths = {args.checkout.resolve(): Path(folder, "then"), ROOT: Path(folder, "now")}
        processes = [record(checkout, path, args.larger) for checkout, path in paths.items()]
        if max(abs(process.wait()) for process in processes):
            sys.exit("an analysis failed with an error that is no refusal")
        sys.exit(compare(*(pickle.loads(path.read_bytes()) for path in paths.values()), args.tolerance) > 0)
