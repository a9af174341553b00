"""What a result says to a reader, as sections that `medtest.document` prints."""

from medtest.report._methods import methods, stated_options
from medtest.report._page import Heading, as_page, diagram
from medtest.report._summary import analysis_sections, fit_sections, joint_facts, joint_section
from medtest.report._tables import grid_of, scan_grid, table_sections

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
    "scan_grid",
    "stated_options",
    "table_sections",
]
