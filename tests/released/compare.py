"""The ways in which what is seen now breaks a record."""

import math
from typing import NamedTuple

from tests.released.parts._plain import SENTENCES

GROWS_AT_THE_END = ("columns", "positional", "tests")
GROWS_ANYWHERE = ("members", "bases")
ITERATED = ("ordinal", "negative-binomial", "binary mediators")
"""Cases whose estimates or intervals were recorded from numerical derivatives, and are held to 1e-5."""


class Break(NamedTuple):
    place: tuple
    what: str
    is_value: bool = False
    """Whether a value differs. Anything else is a change of the interface, which no correction excuses."""

    def __str__(self):
        return f"{' / '.join(map(str, self.place))}: {self.what}"


def breaks(then, now, place=()):
    """Each way in which `now` is not `then` with additions."""
    key = place[-1] if place else ""
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then:
            if name in now:
                yield from breaks(then[name], now[name], (*place, name))
            else:
                yield Break(place, f"{name!r} is gone")
    elif isinstance(then, list) and isinstance(now, list):
        if key == "codes":
            yield from (Break(place, f"{code!r} is no longer given") for code in then if code not in now)
        elif key in GROWS_ANYWHERE or str(key).startswith("-"):
            yield from (Break(place, f"{entry!r} is gone") for entry in then if now and entry not in now)
        elif key == "required":
            yield from (Break(place, f"{entry!r} is newly required") for entry in now if entry not in then)
        elif len(now) == len(then) or (len(now) > len(then) and key in GROWS_AT_THE_END):
            for index, pair in enumerate(zip(then, now, strict=False)):
                yield from breaks(*pair, (*place, index))
        else:
            yield Break(place, f"{len(then)} entries became {len(now)}")
    elif isinstance(now, str) and then in now.split(", and also "):
        return  # notes that serve both as a tuple and as a method
    elif then != "..." and not _same(then, now, place):
        is_value = not isinstance(then, dict | list) and not {"columns", "kinds", *SENTENCES} & set(place)
        yield Break(place, f"{then!r} became {now!r}", is_value)


def _same(then, now, place):
    if not (isinstance(then, float) and isinstance(now, int | float)):
        return then == now
    iterated = any(word in str(step) for step in place for word in ITERATED)
    return math.isclose(then, now, rel_tol=1e-5 if iterated else 1e-7)
