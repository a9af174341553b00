"""How the peak memory of `medtest fit` grows from 50,000 to 500,000 mediators of 400 subjects.

`python -m scripts.benchmarks.bench_memory LAYOUT ...` measures other files, or with `all` every kind.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from scripts.benchmarks.large_studies import LAYOUTS, fit, write_study
from scripts.benchmarks.measure import Figure

SIZES, SUBJECTS = (50_000, 500_000), 400
_MODELS = {"plain": (), "with factors and a screen": ("--factors", "auto", "--screen", "fdr")}


def run(layouts: Sequence[str] = ("tsv-columns",), sizes: tuple[int, int] = SIZES) -> Iterator[Figure]:
    for layout in layouts:
        peaks: dict[str, list[int]] = {model: [] for model in _MODELS}
        for mediators in sizes:
            with tempfile.TemporaryDirectory() as folder:
                matrix = write_study(Path(folder), layout, mediators, SUBJECTS)
                for model, words in _MODELS.items():
                    peaks[model].append(fit(matrix, *words).peak_bytes)
        for model, (small, large) in peaks.items():
            growth = (large - small) / ((sizes[1] - sizes[0]) * SUBJECTS)
            name = f"growth of peak memory, {layout.replace('-', ' with subjects in ')}, {model}"
            yield Figure(
                name, growth, "bytes a value", at_most=2, detail=f"{small / 1e6:.0f} to {large / 1e6:.0f} MB"
            )


if __name__ == "__main__":
    from scripts.benchmarks.__main__ import describe

    for figure in run(LAYOUTS if sys.argv[1:] == ["all"] else sys.argv[1:]):
        print(describe(figure), flush=True)
