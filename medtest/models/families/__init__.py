"""The families of models. A new one is a subclass of `Family`, listed here."""

from medtest.models.families._base import Family, FamilyFit, RecordedOutcome
from medtest.models.families._cox import Cox
from medtest.models.families._glm import Linear, Logistic, NegativeBinomial, Poisson
from medtest.models.families._ordinal import Ordinal

__all__ = ["FAMILIES", "Family", "FamilyFit", "Linear", "Logistic", "RecordedOutcome"]

FAMILIES: dict[str, type[Family]] = {
    model.name: model for model in (Linear, Logistic, Poisson, NegativeBinomial, Ordinal, Cox)
}
