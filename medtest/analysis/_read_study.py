"""`read_study`: the files of a study, as `mediate` takes them."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from lookup.messages import needs_extra
from medtest.io import StudyFileOptions
from medtest.options import keywords_of

if TYPE_CHECKING:
    from medtest.io.studies import Study


@keywords_of(StudyFileOptions)
def read_study(file: str | PathLike[str], options: StudyFileOptions) -> "Study":
    """A study in files, to give to `mediate` or `fit_paths` in place of a frame.

    The files are read as `medtest fit` reads them, and only the columns that a model names.

    Parameters
    ----------
    file : path
        One row a subject: text, a workbook, Parquet, SPSS, Stata, SAS or R.
    {options}

    Returns
    -------
    Study
    """
    with needs_extra("cli", "reading a file"):
        from medtest.io.studies import Study

    return Study(Path(file).expanduser(), options)
