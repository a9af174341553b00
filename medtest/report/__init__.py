"""What a result says to a reader, as parts that the renderer of `lookup.messages` prints."""

from medtest.report._analysis import analysis_parts
from medtest.report._fit import fit_parts
from medtest.report._joint import joint_facts, joint_part

__all__ = ["analysis_parts", "fit_parts", "joint_facts", "joint_part"]
