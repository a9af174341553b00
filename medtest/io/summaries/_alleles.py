"""Aligning files of genetic associations, each with its own effect allele, to the first file's alleles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lookup.inputs import Bools
from lookup.messages import Note, Option, listing
from medtest.io._errors import warn
from medtest.io.files._blocks import Indices
from medtest.io.files._cells import as_labels
from medtest.io.summaries._table import InputRows

ALLELE_STATES = ("same", "flipped", "strand-ambiguous", "flipped, strand-ambiguous", "unknown", "mismatched")
"""How a row's alleles compare. With three files, a row takes the latest of its states in this order."""
_UNKNOWN, MISMATCHED = ALLELE_STATES.index("unknown"), ALLELE_STATES.index("mismatched")

_OTHER_ALLELE = "other_allele non_effect_allele nea oa non_coded_allele reference_allele ref_allele a2"
# The name of the effect allele, with the names that the other allele has beside it. The first that fits wins.
_ALLELE_NAMES = {
    **dict.fromkeys(
        ("effect_allele", "ea", "tested_allele", "assessed_allele", "coded_allele"), _OTHER_ALLELE
    ),
    "a1": "a2 a0 omitted ax",  # PLINK, GCTA
    "allele1": "allele0 allele2",  # REGENIE and BOLT-LMM; METAL
    "alt": "ref",
    "alt_allele": "ref_allele",
}
_BASES = r"^[ACGT]+$"
_SAMPLED_ROWS = 1000


def allele_columns(file: InputRows, stated: str) -> list[int]:
    """The column of the effect allele, and then those that may hold the other. Empty if there is none."""
    source = file.source
    if stated:
        if stated.count(",") > 1:
            raise ValueError(f"{Option('alleles')} takes EFFECT,OTHER or EFFECT for a file; got {stated!r}")
        return source.find_distinct(stated.split(","))
    # The GWAS Catalog's harmonised estimates have alleles of their own.
    prefix = "hm_" * source.names[file.numeric[0]].lower().startswith("hm_")

    def named(names: str) -> list[int]:
        columns = (column for name in names.split() for column in source.matches(prefix + name))
        return [column for column in columns if column not in file.numeric and _holds_alleles(file, column)]

    saige = {"allele2": "allele1"} if source.matches("AF_Allele2") or source.matches("AC_Allele2") else {}
    for name, others in (saige | _ALLELE_NAMES).items():
        if effect := named(name)[:1]:
            # PLINK 2 counts A1, which is either REF or ALT.
            other = named(others)[:1] or [column for column in named("ref alt") if column not in effect]
            return effect + other
    return []


def _holds_alleles(file: InputRows, column: int) -> bool:
    sample = file.take(np.arange(min(file.count, _SAMPLED_ROWS)), [column])
    cells = as_labels(sample.column(column)).drop_nulls()
    return bool(2 * cells.str.contains(r"(?i)^([ACGT]+|[IDR])$").sum() > len(cells))


class AlleleCounts(NamedTuple):
    """How the rows of one file compare with those of the file that it was aligned to."""

    file: str
    columns: list[str]
    flipped: int
    mismatched: int
    strand_ambiguous: int
    other_strand: int
    unknown: int


@dataclass(frozen=True)
class Alignment:
    """Each row's index in `ALLELE_STATES`, and for each file the rows whose sign flips."""

    states: NDArray[np.uint8]
    flips: dict[int, Bools]
    counts: list[AlleleCounts]
    notes: list[Note]


def align(
    files: Sequence[InputRows], columns: Sequence[list[int]], chosen: Sequence[Indices], ids: pl.Series
) -> Alignment:
    """Compare the `chosen` rows of each file that has alleles with those of the first that has."""
    alignment = Alignment(np.zeros(len(ids), dtype=np.uint8), {}, [], [])
    having = [index for index, file_columns in enumerate(columns) if file_columns]
    names = {index: [files[index].source.label(column) for column in columns[index]] for index in having}
    called = {index: f"{files[index].source.name} ({', '.join(names[index])})" for index in having}
    if len(having) == 1:
        finding = f"only {called[having[0]]} has alleles under their usual names, so no sign was aligned"
        remedy = f"if the other rows are variants too, name their alleles with {Option('alleles')}"
        alignment.notes.append(Note("alleles-not-found", finding, remedy))
    if len(having) < 2:
        return alignment
    alleles = {index: _alleles(files[index], columns[index], chosen[index]) for index in having}
    for index in having[1:]:
        states, stranded = _compare(*alleles[having[0]], *alleles[index])
        by_state = np.bincount(states, minlength=len(ALLELE_STATES)).tolist()
        _, flipped, ambiguous, both, unknown, mismatched = by_state
        subject, known = f"the alleles of {called[index]}", len(ids) - unknown
        if 2 * mismatched > known or mismatched > 10 + known / 5:
            finding = (
                f"{subject} are not those of {called[having[0]]} in {mismatched:,} of {known:,} rows, so "
                "they seem to describe other variants. No sign was changed."
            )
            remedy = f"Check {Option('id')} and {Option('alleles')}, or give {Option('align', False)}"
            warn(Note("alleles-unrelated", finding, remedy))
            continue
        counts = AlleleCounts(
            files[index].source.name,
            names[index],
            flipped + both,
            mismatched,
            ambiguous + both,
            stranded,
            unknown,
        )
        alignment.flips[index] = np.isin(states, (1, 3))
        np.maximum(alignment.states, states, out=alignment.states)
        alignment.counts.append(counts)
        finding = (
            f"{subject} were aligned to those of {called[having[0]]}: of {len(ids):,} rows, "
            f"{counts.flipped:,} flipped, {mismatched:,} mismatched and "
            f"{counts.strand_ambiguous:,} strand-ambiguous"
            + f", {stranded:,} on the other strand" * bool(stranded)
            + f", {unknown:,} that cannot be compared and keep their sign" * bool(unknown)
        )
        alignment.notes.append(Note("alleles-aligned", f"{finding}. The column alleles marks each row"))
        for doubt in _doubts(counts, ids.filter(states == MISMATCHED)):
            warn(doubt)
    return alignment


def _doubts(counts: AlleleCounts, mismatched: pl.Series) -> Iterator[Note]:
    if counts.mismatched:
        yield Note(
            "alleles-mismatched",
            f"{counts.file} has other alleles for {listing(mismatched.to_list())}, so these are other "
            "variants and are not tested.",
            f"Check that the files use one genome build, or give {Option('align', False)} to test them",
        )
    if counts.strand_ambiguous and counts.other_strand:
        yield Note(
            "strand-ambiguous",
            f"{counts.file} has {counts.other_strand:,} rows on the other strand, so the indirect effect "
            f"may have the wrong sign in the {counts.strand_ambiguous:,} rows with alleles A/T or C/G, whose "
            "strand cannot be told. Their tests are not affected.",
            "Compare their allele frequencies, or put both files on the forward strand",
        )


def _alleles(file: InputRows, columns: list[int], rows: Indices) -> tuple[pl.Series, pl.Series]:
    """The effect allele and the other allele of these rows. A row of -1 has no effect allele."""
    block = file.take(np.maximum(rows, 0), columns)
    effect, *others = (as_labels(block.column(index)).str.to_uppercase() for index in columns)
    if len(others) == 2:
        others = [others[1].zip_with((others[0] == effect).fill_null(False), others[0])]
    other = others[0] if others else pl.repeat(None, len(rows), dtype=pl.String, eager=True)
    return effect.set(pl.Series(rows < 0), None), other


def _compare(*alleles: pl.Series) -> tuple[NDArray[np.uint8], int]:
    """Compare the effect and other alleles of two files: each row's state, and a count of strand flips."""
    table = pl.DataFrame(dict(zip("abcd", alleles, strict=True)))
    a, b, c, d = map(pl.col, "abcd")
    paired = {"A": "T", "T": "A", "C": "G", "G": "C"}
    c2, d2 = (allele.replace_strict(paired, default=None, return_dtype=pl.String) for allele in (c, d))
    same = (a == c) & (b == d).fill_null(True)
    swapped = (a != c) & (a == d).fill_null(True) & (b == c).fill_null(True)
    mirrored, mirrored_swapped = ((a == one) & (b == other) for one, other in ((c2, d2), (d2, c2)))
    ambiguous = ((a == c2) | (b == c2) | (d == c2)).fill_null(False).cast(pl.UInt8)
    # Insertions coded as I and D cannot be compared with their sequences.
    spelled = [
        one.str.contains(_BASES) & other.str.contains(_BASES).fill_null(True)
        for one, other in ((a, b), (c, d))
    ]
    states = (
        pl.when(a.is_null() | c.is_null() | (spelled[0] != spelled[1]))
        .then(_UNKNOWN)
        .when(same | swapped)
        .then(swapped.cast(pl.UInt8) + 2 * ambiguous)
        .when(mirrored | mirrored_swapped)
        .then(mirrored_swapped.cast(pl.UInt8))
        .otherwise(MISMATCHED)
    )
    stranded = (~(same | swapped) & (mirrored | mirrored_swapped)).sum()
    return table.select(states.cast(pl.UInt8)).to_series().to_numpy(), int(table.select(stranded).item())
