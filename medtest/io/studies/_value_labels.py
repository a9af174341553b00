"""What the value labels of SPSS, Stata and SAS say of a column: whether it is groups, and what is missing."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from lookup.messages import Note, Option, listing
from medtest.io._errors import quoted, warn
from medtest.io.files._cells import as_labels, loose_floats
from medtest.io.files._source import Source
from medtest.study import Codes, names_meant, parse_number, plain_number

_NO_ANSWER = re.compile(
    r"^\W*(\d+\W+)?(missing|unknown|rf|n/?a|niu|blank|skip(ped)?)\W*$|^missing\b(?! [a-z]+$)"
    r"|\b(dk|refus(ed|al)|inap(p|plicable)?|(do(es)? not|do(es)?n.?t) (know|apply|remember)"
    r"|no (answer|response|data)"
    r"|not (applicable|ascertained|answered|asked|stated|reported|recorded|available|known|in universe)"
    r"|prefer(s|red)? not to|declined to|(can.?t|cannot) (choose|say)|(legitimate|valid) skip"
    r"|missing (value|data))\b",
    re.IGNORECASE,
)
# The label of a real value at the end of a range, such as "90 or older" or "none".
_END_OF_RANGE = re.compile(
    r"\d\s*\+|[<>≤≥]=?\s*\d|\b(or|and) (more|less|fewer|older|younger|over|under|above|below|higher|lower)\b"
    r"|^(none|never|not at all|zero)\b",
    re.IGNORECASE,
)
# Of up to this many values, SPSS makes a column nominal by default.
_MOST_NOMINAL = 23
_USUAL_CODE = re.compile(r"-\d+|[789]|[6-9]{2,}\d?")


def labelled_codes(source: Source, cells: pl.Series, index: int) -> pl.Series:
    """A column's codes as text, null where the user calls a code or its label missing in every column."""
    labels, missing = source.declared.value_labels.get(index, {}), source.options.missing
    codes = as_labels(cells, missing, list(labels))
    return codes.set(codes.is_in([code for code in labels if labels[code] in missing]), None)


def missing_by_column(source: Source, na_in: Codes) -> dict[int, list[str]]:
    """The codes that the user calls missing in each column, having named them or their labels."""
    found: dict[int, list[str]] = defaultdict(list)
    for key, codes in na_in.items():
        texts = [str(code).strip() for code in codes]
        words = [text for text in texts if parse_number(text) is None]
        for name in [key] if source.matches(str(key)) else names_meant(key, source.names):
            for index in source.matches(str(name)):
                labels = source.declared.value_labels.get(index, {})
                found[index] += [*texts, *(code for code in labels if labels[code].strip() in words)]
    return dict(found)


def is_nominal(source: Source, index: int, found: Collection[str]) -> bool:
    """Whether SPSS calls a column of more than two codes nominal, and they could be groups."""
    declared = source.declared
    if declared.measures.get(index) != "nominal" or len(found) <= 2:
        return False
    are_codes = len(found) <= _MOST_NOMINAL and all(code.lstrip("-").isdecimal() for code in found)
    return are_codes or 2 * len(declared.value_labels.get(index, {}).keys() & found) > len(found)


def names_groups(found: Collection[str], labels: Mapping[str, str], measure: str | None) -> bool:
    """Whether the codes `found` stand for groups. `measure` is what SPSS calls the column, if anything."""
    answers = [code for code in found if not _NO_ANSWER.search(labels.get(code, ""))]
    labelled = sum(code in labels for code in answers)
    if labelled == len(answers) or labelled < 2 or measure == "scale":
        return labelled == len(answers)
    return measure == "nominal" or 3 * labelled >= 2 * len(answers)


def level_names(found: list[str], labels: Mapping[str, str]) -> dict[str, str]:
    """A distinct name for each code, in the order of the codes."""
    numbers = loose_floats(pl.Series(found, dtype=pl.String))
    codes = sorted(found) if numbers.has_nulls() else [found[index] for index in numbers.arg_sort()]
    names = [labels.get(code, "").strip() or code for code in codes]
    return {
        c: name if names.count(name) == 1 else f"{name} ({c})" for c, name in zip(codes, names, strict=True)
    }


def warn_of_missing_labels(source: Source, columns: Mapping[int, pl.Series], *, as_numbers: bool) -> None:
    """Warn of labels that may mean missing, once for all the columns of codes that share them."""
    sharing: dict[tuple[tuple[str, str], ...], list[int]] = defaultdict(list)
    for index, codes in columns.items():
        labels, found = source.declared.value_labels.get(index, {}), set(codes.drop_nulls().unique())
        apart = _apart(found, labels) if as_numbers else ()
        suspects = tuple(
            (code, label)
            for code, label in labels.items()
            if code in found
            and (code in apart or _NO_ANSWER.search(label))
            and code not in source.options.not_missing
        )
        if suspects:
            sharing[suspects].append(index)
    for suspects, indices in sharing.items():
        own, names = [code for code, _ in suspects], list(map(source.label, indices))
        cells = sum(columns[index].is_in(own).sum() for index in indices)
        typed = [code if (number := parse_number(code)) is None else plain_number(number) for code in own]
        remedy = Option("na_in", dict.fromkeys(names[:5], typed))
        warn(
            Note(
                "missing-label",
                f"{source.name}: {cells:,} of the cells of {listing(names, 5)} hold "
                f"{' or '.join(f'{code}, labelled {quoted(label)}' for code, label in suspects)}. The file "
                "does not declare that missing, so it was fitted as a value.",
                f"If it is missing, give {remedy}{', and so on, or a pattern' * (len(names) > 5)}. "
                f"If not, give {Option('not_na', own[0])}",
            )
        )


def _apart(found: set[str], labels: Mapping[str, str]) -> set[str]:
    """The labelled codes that are not on the scale of a column's other numbers, whatever their words."""
    value = {code: number for code in {*found, *labels} if (number := parse_number(code)) is not None}
    marked = {code for code in labels if code in value}
    plain = sorted(value[code] for code in found - marked if code in value)
    if len(plain) < len(marked & found):  # a scale with labels, beside which a code such as 9 stands apart
        scale = {value[code] for code in value if code not in marked or not _USUAL_CODE.fullmatch(code)}
        while more := {number for number in value.values() if {number - 1, number + 1} & scale} - scale:
            scale |= more
        is_run = len(scale) > 1 and max(scale) - min(scale) == len(scale) - 1
        return {code for code in marked if is_run and value[code] not in scale}
    # Numbers with a few labels. Those at both ends of a scale, and between them, only describe it.
    below = [value[code] for code in marked if plain and value[code] < plain[0]]
    above = [value[code] for code in marked if plain and value[code] > plain[-1]]
    low, high = max(below, default=1e9), min(above, default=1e9)
    is_scale = (low in (0, 1) or low == -high) and (high in (4, 5, 6, 7, 10, 100) or high == plain[-1] + 1)
    return {
        code
        for code in marked
        if not (is_scale and low <= value[code] <= high) and not _END_OF_RANGE.search(labels[code])
    }


def warn_of_nominal(source: Source, columns: Sequence[int]) -> None:
    """Warn of columns that SPSS calls nominal and that have over two values, but are fitted as numbers."""
    if names := list(map(source.label, columns)):
        found = f"{source.name} declares {listing(names, 5)} nominal, but the codes were fitted as numbers."
        remedy = (
            f"If they stand for groups, give {Option('categorical', names[:5])}, or make a 0/1 mediator for "
            f"each group. If they are amounts, confirm it with {Option('numeric', names[:5])}"
        )
        warn(Note("nominal-as-numbers", found, remedy))


def check_matrix_labels(
    source: Source, columns: Sequence[int], missing: Mapping[int, Sequence[str]], numeric: Collection[int]
) -> None:
    """Warn of the labels of columns that are all read as numbers. Files that have labels are in memory."""
    labels, measures = source.declared.value_labels, source.declared.measures
    if not (columns := [index for index in columns if index in labels or measures.get(index) == "nominal"]):
        return
    blocks = list(source.blocks())
    cells = {index: pl.concat([block.column(index) for block in blocks]) for index in columns}
    codes = {i: as_labels(cells[i], (*source.options.missing, *missing.get(i, ()))) for i in columns}
    warn_of_missing_labels(source, codes, as_numbers=True)
    nominal = (index for index in columns if is_nominal(source, index, set(codes[index].drop_nulls())))
    warn_of_nominal(source, [index for index in nominal if index not in numeric])
