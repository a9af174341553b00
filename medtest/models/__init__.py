"""From a study's data to the two paths of each mediator, and their effects."""

from medtest.models._assemble import assemble
from medtest.models._blockwise import Progress, count_missing
from medtest.models._coefficients import Coefficients, specify
from medtest.models._comparisons import code_samples
from medtest.models._design import Design
from medtest.models._estimates import Estimates
from medtest.models._given import Coefficient, fit_from_coefficients
from medtest.models._imputation import split_copies
from medtest.models._keys import Contrast, Moderated, RowKey, RowKeys
from medtest.models._paths import A, B, Paths
from medtest.models._reasons import Reason
from medtest.models._sample import Sample, code_sample
from medtest.models._separate import fit_separately, second_path
from medtest.models._stack import stack
from medtest.models._structures import Fits, fit_mediators
from medtest.models._within import Subjects

__all__ = [
    "A",
    "B",
    "Coefficient",
    "Coefficients",
    "Contrast",
    "Design",
    "Estimates",
    "Fits",
    "Moderated",
    "Paths",
    "Progress",
    "Reason",
    "RowKey",
    "RowKeys",
    "Sample",
    "Subjects",
    "assemble",
    "code_sample",
    "code_samples",
    "count_missing",
    "fit_from_coefficients",
    "fit_mediators",
    "fit_separately",
    "second_path",
    "specify",
    "split_copies",
    "stack",
]
