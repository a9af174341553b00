"""What a result says to a reader, as sections that `medtest.document` prints."""

from medtest.report._analysis import analysis_sections
from medtest.report._fit import fit_sections
from medtest.report._joint import joint_facts, joint_section
from medtest.report._methods import methods, stated_options
from medtest.report._page import Heading, as_page, diagram
from medtest.report._scan import grid_of
from medtest.report._tables import table_sections

__all__ = [
    "Heading",
    "analysis_sections",
    "as_page",
    "diagram",
    "fit_sections",
    "grid_of",
    "joint_facts",
    "joint_section",
    "methods",
    "stated_options",
    "table_sections",
]
