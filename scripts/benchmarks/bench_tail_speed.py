"""The time of a screen by `mediate` on one core, beside that of the release that had Student's law alone."""

from collections.abc import Iterator

from scripts.benchmarks.measure import Figure
from scripts.benchmarks.release import RELEASE, seconds_at_release, seconds_now

MEDIATORS = 100_000
MOST = {"normal data": 1.3, "skewed mediators and outcome": 10, "skewed exposure too": 10}

_TIMER = """
import json, sys
import numpy as np
import medtest
from scripts.benchmarks.measure import best_seconds

rng, seconds = np.random.default_rng(0), {}
half, (x, y), matrix = np.arange(200) % 2, rng.normal(size=(2, 200)), rng.normal(size=(200, int(sys.argv[1])))
skewed = np.exp(matrix)
for name, exposure, mediators, outcome in zip(
    sys.argv[2:], (half, half, np.exp(x)), (matrix, skewed, skewed), (y, np.exp(y), np.exp(y))
):
    data, roles = {"x": exposure, "y": outcome}, {"exposure": "x", "outcome": "y", "mediators": mediators}
    seconds[name] = best_seconds(lambda: medtest.mediate(data, **roles, screen="fdr"))[0]
print(json.dumps(seconds))
"""


def run(count: int = MEDIATORS) -> Iterator[Figure]:
    now, then = (seconds(_TIMER, count, *MOST) for seconds in (seconds_now, seconds_at_release))
    for name, most in MOST.items():
        detail = f"{now[name]:.2f} s against {then[name]:.2f} s"
        yield Figure(name, now[name] / then[name], f"times as long as {RELEASE}", most, detail=detail)
