"""`fit_paths` on one core: against a pass over the matrix, the logistic fit, and the release 9ccfa28."""

from collections.abc import Iterator

from scripts.benchmarks.measure import Figure
from scripts.benchmarks.release import RELEASE, seconds_at_release, seconds_now

MEDIATORS = 100_000

# It runs in both trees, so it uses only what the release has. Slower models get a share of the mediators.
_TIMER = """
import json, sys
import numpy as np
import medtest
from scripts.benchmarks.bench_fit_designs import SUBJECTS, fit, study
from scripts.benchmarks.measure import best_seconds

rng, count = np.random.default_rng(0), int(sys.argv[1])
data, matrix = study(rng), rng.random((SUBJECTS, count))
data["ranks"] = np.digitize(data["linear"], [-1, 0, 0.5, 1.5]).astype(float)
models = {
    "linear": (1, "linear", {}),
    "logistic": (5, "logistic", {}),
    "Cox": (20, "Cox", {"event": "died"}),
    "ordinal": (10, "ranks", {"outcome_model": "ordinal"}),
    "negative binomial": (10, "Poisson", {"outcome_model": "negative-binomial"}),
}
one_core = {"jobs": 1} if hasattr(medtest, "read_study") else {}  # the release has no such option
seconds = {"pass": best_seconds(lambda: matrix.sum(axis=0))[0]}
for name in sys.argv[2:]:
    parts, outcome, options = models[name]
    options |= one_core
    seconds[name] = parts * best_seconds(lambda: fit(data, matrix[:, : count // parts], outcome, options))[0]
print(json.dumps(seconds))
"""


def run(count: int = MEDIATORS) -> Iterator[Figure]:
    now = seconds_now(_TIMER, count, "linear", "logistic", "Cox", "ordinal", "negative binomial")
    for name, other, most in (
        ("linear", "pass", 4),
        ("ordinal", "logistic", 10),
        ("negative binomial", "logistic", 10),
    ):
        unit = "times one pass that sums the matrix" if other == "pass" else "times the logistic fit"
        detail = f"{now[name]:.3g} s against {now[other]:.3g} s"
        yield Figure(
            f"{count:,} mediators, {name}", now[name] / now[other], unit, at_most=most, detail=detail
        )
    then = seconds_at_release(_TIMER, count, "logistic", "Cox")
    for name in ("logistic", "Cox"):
        unit, detail = f"times as fast as {RELEASE}", f"{now[name]:.3g} s against {then[name]:.3g} s"
        yield Figure(f"{count:,} mediators, {name}", then[name] / now[name], unit, at_least=2, detail=detail)
