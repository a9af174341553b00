"""From data to an answer: the fit, the checks of the data, and the test, as one result."""

from medtest.analysis._factors import Factors
from medtest.analysis._from_models import from_models
from medtest.analysis._html import HTML
from medtest.analysis._mediate import FitOptions, MediateOptions, fit_paths, mediate
from medtest.analysis._results import Analysis, PathFit
from medtest.analysis._scan import Scan, ScanOptions, scan
from medtest.analysis._study import Study, read_study
from medtest.analysis._tables import Columns

__all__ = [
    "HTML",
    "Analysis",
    "Columns",
    "Factors",
    "FitOptions",
    "MediateOptions",
    "PathFit",
    "Scan",
    "ScanOptions",
    "Study",
    "fit_paths",
    "from_models",
    "mediate",
    "read_study",
    "scan",
]
