"""Counts and versions, in words."""

from collections.abc import Sequence


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def versions_named(versions: Sequence[int]) -> str:
    """One or more ascending versions in words, such as "versions 2 to 5" or "version 1"."""
    if len(versions) == 1:
        return f"version {versions[0]}"
    if len(versions) > 2 and versions[-1] - versions[0] < len(versions):
        return f"versions {versions[0]} to {versions[-1]}"
    return f"versions {', '.join(map(str, versions[:-1]))} and {versions[-1]}"
