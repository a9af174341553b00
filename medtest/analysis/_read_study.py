"""`read_study`: the files of a study, as `mediate` takes them."""

from contextlib import AbstractContextManager
from functools import cached_property
from os import PathLike
from pathlib import Path

from lookup.messages import Option, listing, needs_extra
from medtest.document import Facts
from medtest.io import FileError, StudyFileOptions
from medtest.options import keywords_of
from medtest.study import ModelOptions, StoredStudy, StudyData


class Study(StoredStudy):
    """The files of a study, and how to read them. `mediate` and `fit_paths` take it in place of a frame.

    `read_study` makes one. The files are read each time that it is fitted.

    Attributes
    ----------
    file : pathlib.Path
        The subjects' file.
    """

    def __init__(self, file: Path, options: StudyFileOptions) -> None:
        with needs_extra("cli", "reading a file"):
            from medtest.io.studies import check_files

        check_files(file, options)
        self.file, self._options = file, options

    @cached_property
    def columns(self) -> list[str]:
        """The names of the columns of the subjects' file."""
        from medtest.io.studies import column_names

        return column_names(self.file, self._options)

    def load(self, options: ModelOptions) -> AbstractContextManager[StudyData]:
        """What `mediate` calls to read the columns that a model names.

        :meta private:
        """
        from medtest.io.studies import load_study

        return load_study(self.file, self._options, options)

    def __repr__(self) -> str:
        try:
            columns = listing(self.columns, 12)
        except (FileError, OSError, ImportError) as error:
            columns = f"not known, since {error}"
        stated = self._options.stated()
        facts = {
            "Study": str(self.file),
            "Columns": columns,
            "Matrix": str(stated.pop("matrix", "")),
            "Options": ", ".join(str(Option(name, value)) for name, value in stated.items()),
        }
        return "\n".join(Facts([(label, text) for label, text in facts.items() if text]).lines())


@keywords_of(StudyFileOptions)
def read_study(file: str | PathLike[str], options: StudyFileOptions) -> Study:
    """A study in files, to give to `mediate` or `fit_paths` in place of a frame.

    The files are read as `medtest fit` reads them: when they are fitted, and only the columns that the model
    names.

    Parameters
    ----------
    file : path
        One row a subject: text, a workbook, Parquet, Arrow, SPSS, Stata, SAS or R.
    {options}

    Returns
    -------
    Study
        It prints its files, and `columns` lists what a model may name.

    Raises
    ------
    OSError
        If a file is absent or cannot be opened.
    FileError
        If a file is empty, or by its first bytes is no table.
    """
    if not isinstance(file, str | PathLike):
        raise TypeError(f"file must be a path, not {type(file).__name__}; give a frame to mediate itself")
    return Study(Path(file).expanduser(), options)
