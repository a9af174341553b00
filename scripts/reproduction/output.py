"""How tables and figures reach the disk."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image


@dataclass(frozen=True)
class Sheet:
    """A table of results. Every row has the same keys, and None is an empty cell."""

    name: str
    title: str
    rows: Sequence[Mapping[str, object]]

    def write_csv(self, folder: Path) -> None:
        with (folder / f"{self.name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(self.rows[0]))
            writer.writeheader()
            writer.writerows(self.rows)

    def markdown(self) -> str:
        header = list(self.rows[0])
        lines = [header, ["---"] * len(header), *([_cell(row[key]) for key in header] for row in self.rows)]
        return f"## {self.title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else str(value)


def save(figure: Figure, path: Path, dpi: int = 100) -> None:
    """As a PNG with a palette, which is much smaller than one in full colour."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, bbox_inches="tight")
    with Image.open(buffer) as image:
        image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)
