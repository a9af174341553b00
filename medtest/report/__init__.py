"""What a result says to a reader, as parts that the renderer of `lookup.messages` prints."""

from medtest.report._analysis import analysis_parts
from medtest.report._fit import fit_parts
from medtest.report._joint import joint_facts, joint_part
from medtest.report._methods import methods, stated_options
from medtest.report._page import Heading, as_page, diagram
from medtest.report._tables import table_parts

__all__ = [
    "Heading",
    "analysis_parts",
    "as_page",
    "diagram",
    "fit_parts",
    "joint_facts",
    "joint_part",
    "methods",
    "stated_options",
    "table_parts",
]
