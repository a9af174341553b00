"""The options that choose a test. `lookup` checks their values, since it knows which suit which method."""

from typing import Literal, TypeAlias, cast

from numpy.random import Generator

from lookup import PValueTable, Table
from lookup.inference import MultipleOptions
from lookup.laws import Inflations
from lookup.messages import Option
from lookup.methods import ALL_METHODS, CORRECTIONS, DEFAULT_METHOD, Correction, MethodName
from lookup.store import StoreLike
from medtest.options import words
from medtest.options._settings import Choice, Count, Options, Switch, Value

Control: TypeAlias = Literal["fdr", "fwer"]
"""The error rate that a screen controls: the false discovery rate or the familywise error rate."""

_TEST, _LIBRARY = "the test", "the library of Bayes tables"
_SCREEN_TAKES = ("screen", "alpha", "inflation", "tests")


class DecisionOptions(Options):
    """The keywords of `multiple_test` except `df`, and `screen`, which runs an adaptive screen instead."""

    method: Value[MethodName | None] = Value(
        f"one of {', '.join(ALL_METHODS)}; default {DEFAULT_METHOD}",
        group=_TEST,
        takes="str",
        choices=ALL_METHODS,
        metavar="METHOD",
    )
    alpha: Value[float | None] = Value(
        "the level, or the error rate of the family; default 0.05",
        group=_TEST,
        takes="float",
        type=words.number,
    )
    correction: Value[Correction] = Value(
        f"the correction for multiplicity: {', '.join(CORRECTIONS)}",
        "See `multiple_test`.",
        group=_TEST,
        default="bh",
        takes="str",
        choices=CORRECTIONS,
        metavar="NAME",
    )
    kappa: Value[int | None] = Value(
        "stop bh-levels after this many failures in a row", group=_TEST, takes="int", type=words.count
    )
    inflation: Value[Inflations] = Value(
        "the variance of each path's null statistics, if it is above 1, or 'estimate'",
        "Each statistic is divided by its square root.",
        group=_TEST,
        takes="float, pair of floats or 'estimate'",
        type=words.inflation,
        metavar="estimate|X,Y",
    )
    tests: Count[int | None] = Count("the number of tests, if the rows are what a filter kept", group=_TEST)
    screen: Choice[Control | None] = Choice(
        Control,
        "an adaptive screen, for many mediators, in place of a method and a correction",
        "It keeps the false discovery rate or the familywise error rate.",
        group=_TEST,
    )
    islands: Value[bool | None] = Value(
        "use the Bayes test without islands, which never rejects two weak statistics",
        "That is what False does; the default test has islands.",
        group=_TEST,
        takes="bool",
        action="store_const",
        const=False,
    )
    loss: Value[str | None] = Value(
        "what the method bayes minimises: 0-1 (the default), quadratic or quadratic-unbounded",
        group=_TEST,
        takes="str",
    )
    d: Value[float | None] = Value(
        "never reject where min(|zx|, |zy|) is at most this", group=_TEST, takes="float", type=words.number
    )
    randomize: Switch = Switch("the paper's randomised form of the method bayes", group=_TEST)
    rng: Value[int | Generator | None] = Value(
        "the seed of random draws", group=_TEST, takes="int or Generator", type=words.count, metavar="N"
    )
    resolution: Value[float | None] = Value(
        "read an exact tie as two values this far apart",
        group=_TEST,
        takes="float",
        type=words.number,
        metavar="DZ",
    )
    table: Value[Table | PValueTable | None] = Value(
        "a table from `load` or the solver, which selects its own method", group=None, takes="Table"
    )
    store: Value[StoreLike] = Value(
        "the library of tables; default $MEDTEST_STORE, else the shipped one",
        group=_LIBRARY,
        takes="path or URL",
        metavar="PATH_OR_URL",
    )
    version: Value[int | None] = Value(
        "the library's version; default the newest",
        group=_LIBRARY,
        takes="int",
        type=words.positive_count,
        metavar="N",
    )

    def _reconcile(self) -> None:
        for name, value in self.test_keywords().items() if self.screen else ():
            if name not in _SCREEN_TAKES:
                raise ValueError(
                    f"{Option(name, value)!s:.70} does not apply to a screen, which takes the place of the "
                    f"method and the correction; drop it, or drop {Option('screen', self.screen)}"
                )

    def test_keywords(self) -> MultipleOptions:
        """The options that were stated, as keywords of `multiple_test`."""
        stated = self.only(DecisionOptions).replace(screen=None).stated()
        return cast(MultipleOptions, stated)
