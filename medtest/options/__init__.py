"""Options that are declared once. The keyword, the flag, their help and the check of a value follow.

A set of options is a subclass of `Options` with a `Setting` for each. `keywords_of` makes them the keywords
of a function, and the command makes its flags from the same class.
"""

from medtest.options._declared import Options, Setting, keywords_of
from medtest.options._kinds import (
    ByColumn,
    Choice,
    ColumnName,
    ColumnNames,
    Confidence,
    Count,
    Levels,
    Number,
    Switch,
    Value,
    as_names,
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
