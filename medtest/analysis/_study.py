"""`read_study`, and opening a study for its fit, or again later without having kept its matrix alive."""

import warnings
import weakref
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cached_property
from os import PathLike
from pathlib import Path

from lookup.inputs import Floats
from lookup.messages import Option, listing, needs_extra
from medtest.document import Facts
from medtest.io import FileError, StudyFileOptions
from medtest.options import keywords_of
from medtest.study import ModelOptions, StoredStudy, StudyData, transformed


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


def opened(data: object, options: ModelOptions) -> AbstractContextManager[StudyData]:
    if isinstance(data, str | PathLike):
        data = read_study(data)
    return data.load(options) if isinstance(data, StoredStudy) else nullcontext(StudyData.read(data, options))


class Rereader:
    """Reads mediators again from the study's files, or from the caller's matrix or frame while it lives."""

    def __init__(self, data: object, options: ModelOptions, files: Sequence[Path]) -> None:
        self._data, self._options, self._files = data, options.only(ModelOptions), files
        self._held: Callable[[], object] | None = None
        if not files:
            named = (
                isinstance(options.mediators, list | tuple | str)
                or getattr(options.mediators, "ndim", 2) == 1
            )
            holder = data if named else options.mediators
            self._data, self._named = None if named else data, named
            self._options = self._options if named else self._options.replace(mediators=None)
            with suppress(TypeError):  # a dict cannot be referred to weakly
                self._held = weakref.ref(holder)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | ({} if self._files else {"_held": None, "_data": None})

    def __call__(self, positions: Sequence[int]) -> list[Floats] | None:
        data, options = self._data, self._options
        if not self._files:
            if (holder := self._held and self._held()) is None:
                return None
            data, options = (holder, options) if self._named else (data, options.replace(mediators=holder))
        elif not all(file.is_file() or file.is_dir() for file in self._files):
            return None
        with warnings.catch_warnings(action="ignore"), opened(data, options) as recorded:
            study = transformed(recorded)
            if max(positions) >= len(study.mediators):
                return None
            return [study.mediators.block(position, position + 1, study.rows)[0] for position in positions]
