"""What a result says to a reader, as parts that the renderer of `lookup.messages` prints."""

from medtest.report._analysis import analysis_parts
from medtest.report._fit import fit_parts

__all__ = ["analysis_parts", "fit_parts"]
