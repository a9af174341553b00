"""Which of a column's two levels says that something happened: a case, a death, a yes.

The alphabet puts "case" before "control" and "alive" before "dead", so it cannot decide. The usual words do,
where they leave no doubt. Other words are refused where the direction changes the inference.
"""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option, listing, warn
from medtest.study import Coding, Column

_ANSWERS = [("no", "yes"), ("n", "y"), ("false", "true"), ("f", "t"), ("0", "1")]
"""Words that say no and yes to whatever the column's name asks."""
_UNEVENTFUL = {"control", "controls", "ctrl", "unaffected", "censored", "censor", "alive", "living"}
"""Each of these is the level without the event, whatever the other is called."""
_EVENTS = {
    *(
        "case",
        "cases",
        "event",
        "affected",
        "dead",
        "death",
        "died",
        "deceased",
        "disease",
        "diseased",
        "ill",
    ),
    *("sick", "patient", "cancer", "tumor", "tumour", "relapse", "relapsed", "recurrence", "progression"),
}
_SPARED = {"healthy", "normal", "survived", "survivor", "none"}
"""Each of these is the level without the event if the other is one of `_EVENTS`."""
_OPPOSITES = [
    ("negative", "positive"),
    ("absent", "present"),
    ("benign", "malignant"),
    ("normal", "abnormal"),
]
_NAMES_CENSORING = re.compile(r"cnsr|(?<!un)(?<!not)(?<!non)(?<!li)cens(or|ur|$|\d|flag|fl$|ind)")


def binary_outcome(column: Column, coding: Coding, *, certain: bool = False) -> tuple[Floats, str] | None:
    """A column of two values as 0 and 1, with the words for which is which. None if it has more values.

    Unless the direction must be `certain`, categories in an order of the user's own keep it.
    """
    if column.levels is None and len(np.unique(column.values)) != 2:
        return None
    coded = column.as_levels()
    if len(levels := coded.levels or ()) != 2:
        return None
    low = coding.choose_reference(coded)
    if isinstance(levels[0], str) and column.name not in coding.chosen:
        words, spellings = _words(levels), list(map(str, levels))
        known = _answer_no(words) if _uneventful(words) is None else _uneventful(words)
        if known is None and certain and not all(word.isdecimal() for word in words):
            raise _undecided(coded, coding, "outcome", "a control")
        if known is not None and (
            certain or spellings in (sorted(spellings), sorted(spellings, key=str.casefold))
        ):
            low, coding.references[column.name] = known, levels[known]
    note = f"the outcome is 1 where {column.name} is {levels[1 - low]!r}, and 0 where it is {levels[low]!r}"
    return np.abs(coded.values - low), note


def events(flag: Column, coding: Coding, *, of_censoring: bool) -> tuple[Bools, Hashable]:
    """Where the event happened, and the level that says so, from a flag of events or of censoring.

    A flag's reference level is that at which it is off.
    """
    flag = flag.as_levels()
    levels, chosen = flag.levels or (), flag.name in coding.chosen
    words, text = _words(levels), isinstance(levels[0], str)
    reasons = words[0] == "0" and all(
        str(level).isdecimal() for level in levels
    )  # 1, 2, ... say why censored
    if of_censoring and reasons and not chosen:
        return flag.values == 0, levels[0]
    if len(levels) == 1 and words[0] in [pair[not of_censoring] for pair in _ANSWERS]:
        code = 0
    elif len(levels) != 2:
        remedy = "for competing risks, code the other causes as censored"
        if reasons and _names_censoring(flag):
            remedy = f"if 0 is the event, give {Option('censored', flag.name)} in place of {Option('event')}"
        raise ValueError(
            f"{'censored' if of_censoring else 'event'} must name a column with two values, censored and "
            f"event, but {flag.name!r} has {listing(levels, 5)}; {remedy}"
        )
    elif not chosen and (censored := _uneventful(words)) is not None:
        return flag.values != censored, levels[1 - censored]
    else:
        off = coding.choose_reference(flag) if chosen or not (text or of_censoring) else _answer_no(words)
        if off is None:
            raise _undecided(flag, coding, *(("flag", "an event") if of_censoring else ("event", "censored")))
        code = off if of_censoring else 1 - off
    if not (of_censoring or chosen) and _names_censoring(flag):
        warn(_censoring_as_event(flag, code, coding))
    return flag.values == code, levels[code]


def _words(levels: Sequence[Hashable]) -> list[str]:
    """The levels in lower case, without punctuation or a leading code as in "1:DECEASED"."""
    spelled = (re.sub(r"^\d+\W+(?=[^\W\d])", "", str(level).casefold()) for level in levels)
    return [re.sub(r"(?<=[a-z])[\W_]+", " ", word).strip() for word in spelled]


def _answer_no(words: list[str]) -> int | None:
    return next((words.index(no) for no, yes in _ANSWERS if {no, yes} == set(words)), None)


def _uneventful(words: list[str]) -> int | None:
    """The position of the word that surely means no event, if just one of the two does."""
    found = []
    for code, (word, other) in enumerate([words, words[::-1]]):
        denials = {f"no {other}", f"not {other}", f"non {other}", f"non{other}", f"{other} free"}
        spared = other in _EVENTS and word in _SPARED | denials
        if spared or (word in _UNEVENTFUL and other not in _SPARED) or (word, other) in _OPPOSITES:
            found.append(code)
    return found[0] if len(found) == 1 else None


def _names_censoring(flag: Column) -> bool:
    return bool(_NAMES_CENSORING.search(re.sub(r"[\W_]", "", str(flag.name).casefold())))


def _reference(column: Column, level: Hashable, coding: Coding) -> Option:
    return Option("reference", {**coding.chosen, column.name: level})


def _undecided(column: Column, coding: Coding, role: str, meaning: str) -> ValueError:
    """The error for levels of which either may be the event. It offers both remedies, the likelier first."""
    levels = column.levels or ()
    hints = [bool(_EVENTS.intersection(word.split())) for word in _words(levels)]
    first, second = levels[::-1] if hints[0] != hints[1] and hints[0] != (role == "flag") else levels
    return ValueError(
        f"the {role} {column.name!r} has the levels {listing(levels)}; say which means {meaning}: give "
        f"{_reference(column, first, coding)} if it is {first!r}, or {_reference(column, second, coding)} "
        f"if it is {second!r}"
    )


def _censoring_as_event(flag: Column, code: int, coding: Coding) -> Note:
    levels = flag.levels or ()
    remedy = f"if it means censored, give {Option('censored', flag.name)} in place of {Option('event')}"
    if len(levels) == 2 and _answer_no(_words(levels)) is None:
        remedy = f"if it means censored, give {_reference(flag, levels[code], coding)}"
    if len(levels) == 2:
        remedy += f"; if not, {_reference(flag, levels[1 - code], coding)} confirms it"
    finding = f"{flag.name} is named like a flag of censoring, but {levels[code]!r} was counted as the event"
    return Note("censoring-as-event", finding, remedy)
