"""From published summary statistics to the statistics that the tests take, and on to rows of results."""

from medtest.io._published import PathForm
from medtest.io.summaries._read import as_tables, forms_of, read_summaries
from medtest.io.summaries._results import Excerpt, TestedRows

__all__ = [
    "Excerpt",
    "PathForm",
    "TestedRows",
    "as_tables",
    "forms_of",
    "read_summaries",
]
