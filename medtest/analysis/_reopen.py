"""Opening a study, and opening it again later without having kept a large matrix alive."""

import warnings
import weakref
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from os import PathLike
from pathlib import Path

from lookup.inputs import Floats
from medtest.analysis._read_study import read_study
from medtest.study import ModelOptions, StoredStudy, StudyData, transformed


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
