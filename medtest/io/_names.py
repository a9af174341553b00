"""Column names that do not collide."""

from collections.abc import Iterable, Sequence


def distinct_names(names: Sequence[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with _2, _3, ... after each that repeats an earlier or a `taken` one in any case."""
    used = {name.casefold() for name in taken}
    distinct = []
    for name in names:
        candidate, count = name, 1
        while candidate.casefold() in used:
            count += 1
            candidate = f"{name}_{count}"
        used.add(candidate.casefold())
        distinct.append(candidate)
    return distinct
