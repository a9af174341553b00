"""Optional dependencies: a missing one is reported with the extra that brings it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Wrap the imports of an optional feature."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs the package {error.name!r}, which comes with the extra [{extra}]: "
            f'run pip install ".[{extra}]" in a clone of medtest'
        ) from error


def data_frame(columns: Mapping[str, object], index: object = None) -> "pd.DataFrame":
    """What every `to_pandas` returns: a pandas frame of these columns, with `index` as its row labels."""
    with needs_extra("pandas", "to_pandas()"):
        import pandas as pd

    return pd.DataFrame(columns, index=index)
