"""The families of models, a module for each. A new one is a subclass of `Family`, listed here."""

from medtest.models.families._base import Family, Fitted, Problem, Recorded
from medtest.models.families._batched import Batched
from medtest.models.families._cox import Cox
from medtest.models.families._linear import Linear
from medtest.models.families._logistic import Logistic
from medtest.models.families._negative_binomial import NegativeBinomial
from medtest.models.families._ordinal import Ordinal
from medtest.models.families._poisson import Poisson

__all__ = ["FAMILIES", "Batched", "Family", "Fitted", "Linear", "Logistic", "Problem", "Recorded"]

FAMILIES: dict[str, type[Family]] = {
    model.name: model for model in (Linear, Logistic, Poisson, NegativeBinomial, Ordinal, Cox)
}
