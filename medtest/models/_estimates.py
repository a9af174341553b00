"""The estimates of a fit, and their intervals."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from lookup.messages import Notes
from medtest.caching import cached_property
from medtest.models._keys import RowKeys
from medtest.models._saddlepoint import two_sided
from medtest.models.intervals import (
    Combined,
    correlated_pair,
    correlated_triple,
    linear_interval,
    product_interval,
)
from medtest.study import ModelOptions, Structure

_INTERVALS = [f"{effect}_{end}" for effect in ("indirect", "direct", "total") for end in ("lower", "upper")]
_LINK = ["link", "se_link", "z_link", "df_link"]


def _absent() -> Floats:
    """Stands for a column that the model does not have, and becomes NaN for every row."""
    return np.array(np.nan)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates:
    """Both paths and the effects. Each array is read-only, with a row a mediator in the order given.

    A mediator that could not be fitted keeps its name and `n`, has a `reason`, and is NaN elsewhere. So is a
    figure that has no meaning for the model. `keys` says what each row is about: a serial fit has a
    route through each mediator, and one through both in turn.

    Attributes
    ----------
    keys
        Each row's mediator, contrast and route. `keys.index(name)` finds a row.
    names, n
        The mediator's name and its number of complete cases.
    a, se_a, zx
        Exposure → mediator: the change in the mediator from a″ to a′, its standard error, their ratio.
    b, se_b, zy
        Mediator → outcome: the mediator's slope at a′, its standard error, their ratio.
    df
        `(df_x, df_y)`, the degrees of freedom of the two statistics; inf for a normal one.
    pvalue_x, pvalue_y, pvalue_link
        The two-sided p-values that are tested: those of the z's, or from the saddlepoint approximation.
    statistics, saddlepoint
        For each path, the statistics that have those p-values with its degrees of freedom; and the same
        with NaN where they are simply the z's.
    link, se_link, z_link, df_link
        First mediator → second mediator, in the route through both.
    indirect, direct, total
        The indirect effect a·b, the direct effect, and the sum of the direct and all indirect effects.
        For a mediator with two values and a model that is not linear, those of the mediation formula.
    indirect_lower, indirect_upper, direct_lower, direct_upper, total_lower, total_upper
        Their intervals at the level `confidence`. That of the indirect effect inverts the likelihood ratio.
    se_direct, df_direct, se_total, df_total
        What the other two intervals are made from.
    combined, sums
        The sum of the indirect effects of a parallel or serial fit, else None; and with several contrasts or
        a moderator, that sum for each.
    proportion_mediated, total_near_zero
        indirect / total, and whether the total lies within two standard errors of zero, where that
        ratio means little.
    limits
        By effect and row, the intervals that take the place of the usual ones: those of the bootstrap, or
        of the mediation formula.
    rho_zero
        The correlation between the errors of two linear models at which the indirect effect would vanish.
    correlation, dependent
        The estimated correlation of the two statistics, where the design does not make them independent,
        and whether it is so large that only `method="joint"` can be trusted. The interval allows for it.
    doubtful_tail
        Whether the shapes of the data put a p-value in doubt, where the saddlepoint cannot mend it.
    two_valued
        Whether the mediator has two values, in a model where a·b is therefore not the indirect effect.
    link_correlations
        Those of a serial fit's link with its first and its last path, where they are estimated.
    reason
        Why the mediator was not fitted, or "".
    outcome_model, scale, errors
        The model that was fitted, the scale of b and the effects ("" for the outcome's own), and the kind
        of standard error, in words.
    contrast, per_unit
        The exposure levels `(a′, a″)` that are compared, and whether that is any rise of one unit.
    reference
        The reference level of each categorical column.
    notes, caveats
        What was done to the data, what the effects mean, and designs that the data suggest; and those of
        the notes that say when the effects on the model's scale are the natural effects.
    added
        Further columns by name, which some options add.
    options
        All the options of the model. The other fields, such as `exposure` and `cluster`, repeat some.
    """

    names: NDArray[np.object_]
    n: NDArray[np.intp]
    a: Floats
    se_a: Floats
    zx: Floats
    b: Floats
    se_b: Floats
    zy: Floats
    df: tuple[Floats, Floats]
    indirect: Floats
    direct: Floats
    total: Floats
    proportion_mediated: Floats
    total_near_zero: Bools
    reason: NDArray[np.object_]
    exposure: Hashable
    outcome: Hashable
    covariates: tuple[Hashable, ...]
    outcome_model: str
    interaction: bool
    robust: bool
    contrast: tuple[Hashable, Hashable]
    reference: Mapping[Hashable, Hashable]
    notes: Notes
    link: Floats = field(default_factory=_absent)
    se_link: Floats = field(default_factory=_absent)
    z_link: Floats = field(default_factory=_absent)
    df_link: Floats = field(default_factory=_absent)
    saddlepoint: Floats = field(default_factory=_absent)
    se_direct: Floats = field(default_factory=_absent)
    df_direct: Floats = field(default_factory=_absent)
    se_total: Floats = field(default_factory=_absent)
    df_total: Floats = field(default_factory=_absent)
    rho_zero: Floats = field(default_factory=_absent)
    correlation: Floats = field(default_factory=_absent)
    dependent: Bools = field(default_factory=lambda: np.array(False))
    doubtful_tail: Bools = field(default_factory=lambda: np.array(False))
    two_valued: Bools = field(default_factory=lambda: np.array(False))
    caveats: Notes = field(default_factory=Notes)
    link_correlations: tuple[float, float] | None = None
    combined: Combined | None = None
    sums: Mapping[Hashable, Combined] = field(default_factory=dict)
    limits: Mapping[str, Mapping[int, tuple[float, float]]] = field(default_factory=dict)
    per_unit: bool = False
    confidence: float = 0.95
    scale: str = ""
    errors: str = ""
    structure: Structure = "separate"
    mediator_covariates: tuple[Hashable, ...] = ()
    outcome_covariates: tuple[Hashable, ...] = ()
    cluster: Hashable | None = None
    weights: Hashable | None = None
    event: Hashable | None = None
    imputation: Hashable | None = None
    case_control: bool = False
    prevalence: float | None = None
    options: ModelOptions
    keys: RowKeys
    added: Mapping[str, NDArray[np.generic]] = field(default_factory=dict)

    @classmethod
    def of(cls, options: ModelOptions, keys: RowKeys, **found: Any) -> Self:
        """Estimates with the fields that repeat an option, or the keys, filled in."""
        repeated = {
            own.name: getattr(options, own.name) for own in fields(cls) if own.name in options.settings
        }
        return cls(**{**repeated, "names": keys.labels, "options": options, "keys": keys, **found})

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and not value.ndim:
                object.__setattr__(self, name, np.broadcast_to(value, len(self)))
        _frozen(*(value for value in (*vars(self).values(), *self.df) if isinstance(value, np.ndarray)))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def _paths(self) -> tuple[Floats, Floats, Floats]:
        """The z's, standard errors and degrees of freedom, with a row a path; the link is last."""
        paths = [(self.zx, self.se_a, self.df[0]), (self.zy, self.se_b, self.df[1])]
        if self.keys.serial.any():
            paths.append((self.z_link, self.se_link, self.df_link))
        z, errors, df = np.array(paths).swapaxes(0, 1)
        return z, errors, df

    @cached_property
    def statistics(self) -> tuple[Floats, ...]:
        return _frozen(*np.where(np.isnan(self.saddlepoint), self._paths[0], self.saddlepoint))

    @cached_property
    def _pvalues(self) -> tuple[Floats, ...]:
        return _frozen(*two_sided(np.array(self.statistics), self._paths[2]))

    @property
    def pvalue_x(self) -> Floats:
        return self._pvalues[0]

    @property
    def pvalue_y(self) -> Floats:
        return self._pvalues[1]

    @property
    def pvalue_link(self) -> Floats:
        return self._pvalues[2] if self.keys.serial.any() else self.link

    @cached_property
    def insignificant(self) -> tuple[Bools, Bools]:
        """Whether each path's z lies within the interval's margin, and whether the statistic tested does."""
        z, _, df = self._paths
        margins = linear_interval(0, 1, df, self.confidence)[1]
        return abs(z) <= margins, abs(np.array(self.statistics)) <= margins

    @cached_property
    def _errors(self) -> Floats:
        """The standard errors, widened where an interval would exclude 0 though its p-value does not."""
        z, errors, _ = self._paths
        if not np.isnan(self.saddlepoint).all():
            widened = ~self.insignificant[0] & self.insignificant[1]
            errors[widened] *= abs(z[widened]) / abs(self.saddlepoint[widened]).clip(min=1e-3)
        return errors

    # The intervals are computed on first use, which a screen that wants only the statistics never pays for.
    @cached_property
    def _indirect(self) -> tuple[Floats, ...]:
        if np.isnan(self.correlation).all():
            lower, upper = product_interval(
                (self.a, self.b), tuple(self._errors[:2]), self.df, self.confidence
            )
        else:
            margins = linear_interval(0, tuple(self._errors[:2]), self.df, self.confidence)[1]
            lower, upper = correlated_pair((self.a, self.b), list(margins), self.correlation)
        for row in np.flatnonzero(self.keys.serial):
            lower[row], upper[row] = self._through_both(int(row))
        return self._with_limits("indirect", lower, upper)

    def _with_limits(self, effect: str, lower: Floats, upper: Floats) -> tuple[Floats, ...]:
        for row, ends in self.limits.get(effect, {}).items():
            lower[row], upper[row] = ends
        unknown = np.isnan(getattr(self, effect))
        lower[unknown] = upper[unknown] = np.nan
        return _frozen(lower, upper)

    def _through_both(self, row: int) -> tuple[float, float]:
        links = [
            (self.a, self._errors[0], self.df[0]),
            (self.link, self._errors[2], self.df_link),
            (self.b, self._errors[1], self.df[1]),
        ]
        estimates, errors, df = np.array(links)[..., row].T
        if np.isnan(across := self.correlation[row]) or self.link_correlations is None:
            lower, upper = product_interval(estimates, errors, df, self.confidence)
            return float(lower), float(upper)
        first, last = self.link_correlations
        correlations = np.array([[1, first, across], [first, 1, last], [across, last, 1]])
        return correlated_triple(estimates, linear_interval(0, errors, df, self.confidence)[1], correlations)

    @cached_property
    def _direct(self) -> tuple[Floats, ...]:
        return self._with_limits(
            "direct", *linear_interval(self.direct, self.se_direct, self.df_direct, self.confidence)
        )

    @cached_property
    def _total(self) -> tuple[Floats, ...]:
        return self._with_limits(
            "total", *linear_interval(self.total, self.se_total, self.df_total, self.confidence)
        )

    @property
    def indirect_lower(self) -> Floats:
        return self._indirect[0]

    @property
    def indirect_upper(self) -> Floats:
        return self._indirect[1]

    @property
    def direct_lower(self) -> Floats:
        return self._direct[0]

    @property
    def direct_upper(self) -> Floats:
        return self._direct[1]

    @property
    def total_lower(self) -> Floats:
        return self._total[0]

    @property
    def total_upper(self) -> Floats:
        return self._total[1]

    def to_dict(self) -> dict[str, NDArray[np.generic]]:
        """The table of estimates.

        Returns
        -------
        dict of arrays
            Copies of the columns, with an entry a row.
        """
        return {name: np.array(column) for name, column in self._columns().items()}

    def _columns(self) -> dict[str, NDArray[np.generic]]:
        columns = {"mediator": self.names, "df_x": self.df[0], "df_y": self.df[1], **self.last_columns}
        names = ["mediator", "n", "a", "se_a", "zx", "df_x", "b", "se_b", "zy", "df_y", "indirect", "direct"]
        names += [
            "total",
            "proportion_mediated",
            "total_near_zero",
            "reason",
            *self.further_columns,
            *self.last_columns,
        ]
        return {name: np.asarray(columns[name] if name in columns else getattr(self, name)) for name in names}

    @property
    def further_columns(self) -> list[str]:
        """The names of the columns that follow `reason`: the intervals, and what the design adds."""
        names = [*_INTERVALS, "rho_zero"]
        if not np.isnan(self.correlation).all():
            names += ["correlation", "dependent"]
        if self.keys.serial.any():
            names += _LINK
        return names

    @property
    def last_columns(self) -> dict[str, NDArray[np.generic]]:
        """The columns that end every table: those that options add, and the p-values that were tested."""
        return {
            **self.added,
            **dict(zip(("pvalue_x", "pvalue_y", "pvalue_link"), self._pvalues, strict=False)),
        }


def _frozen(*arrays: Floats) -> tuple[Floats, ...]:
    for array in arrays:
        array.flags.writeable = False
    return arrays
