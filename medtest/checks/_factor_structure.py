"""Many mediators that share hidden factors, such as batches or cell types, and were not adjusted for them."""

from collections.abc import Iterator

from lookup.messages import Note, Option
from medtest.checks._inspection import Inspection
from medtest.screens.factors import glance, shared_design


def notes(inspection: Inspection) -> Iterator[Note]:
    study, sample = inspection.study, inspection.design.sample
    if study.options.factors is not None or study.options.structure != "separate":
        return
    units = sample.subjects if sample.clusters is None else sample.clusters
    if share := glance(study.mediators, sample.rows, shared_design(sample), units):
        without = "".join(f", without {option}" for option, _ in study.options.against_factors())
        yield Note(
            "factor-structure",
            f"the mediators share hidden factors, of which the largest has about {share:.0%} of their "
            "variance. Most discoveries can then be false, with any correction and even if the exposure was "
            "randomised",
            f"{Option('factors', 'auto')} adjusts for them{without}",
            warning=True,
        )
