"""Functions for the `type=` of argparse, which convert the text after a flag to its value."""

import argparse
import math
from pathlib import Path


def number(text: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise argparse.ArgumentTypeError(f"{text.strip()!r} is not a number such as 0.05, -2.1 or 1e-6")
    return value


def count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text.strip()!r} is not a whole number, 0 or more")
    return int(text)


def positive_count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text.strip()!r} is not a whole number, 1 or more")
    return int(text)


def path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the file name is empty")
    return Path(text).expanduser()


def by_path(text: str) -> tuple[str, ...]:
    """Split `A,B` or `A,B,C` into a value for each path. A single `A` is repeated for two paths."""
    parts = tuple(part.strip() for part in text.split(","))
    if len(parts) > 3 or not all(parts):
        raise argparse.ArgumentTypeError(f"{text!r} is neither one value nor one a path, joined by commas")
    return parts * 2 if len(parts) == 1 else parts


def degrees(text: str) -> tuple[float, ...]:
    values = tuple(map(number, by_path(text)))
    if min(values) < 1:
        raise argparse.ArgumentTypeError(f"degrees of freedom are at least 1; got {text.strip()}")
    return values


def degrees_or_columns(text: str) -> tuple[float | str, ...]:
    def one(part: str) -> float | str:
        try:
            float(part)
        except ValueError:
            return part
        return degrees(part)[0]

    return tuple(map(one, by_path(text)))


def inflation(text: str) -> str | tuple[float, ...]:
    return text if text == "estimate" else tuple(map(number, by_path(text)))
