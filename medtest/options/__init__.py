"""Options that are declared once. One declaration gives the keyword, the flag, their help and the check.

A set of options is a subclass of `Options` with a `Setting` for each. `keywords_of` makes them the keywords
of a function, and the command makes its flags from the same class.
"""

from medtest.options._settings import (
    ByColumn,
    Choice,
    ColumnName,
    ColumnNames,
    Confidence,
    Count,
    Levels,
    Number,
    Options,
    Setting,
    Switch,
    Value,
    as_names,
    keywords_of,
)
from medtest.options._testing import Control, DecisionOptions

__all__ = [
    "ByColumn",
    "Choice",
    "ColumnName",
    "ColumnNames",
    "Confidence",
    "Control",
    "Count",
    "DecisionOptions",
    "Levels",
    "Number",
    "Options",
    "Setting",
    "Switch",
    "Value",
    "as_names",
    "keywords_of",
]
