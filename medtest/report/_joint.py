"""A screen's discoveries in one outcome model, for a reader and for a script."""

from medtest.document import Sentences
from medtest.models import Estimates
from medtest.report._fit import interval

_COLUMNS = ("b", "se_b", "zy", "indirect", "indirect_lower", "indirect_upper")


def joint_section(joint: Estimates | None) -> Sentences:
    if joint is None or joint.combined is None or len(joint) < 2:
        return Sentences([])
    summed = joint.combined
    return Sentences(
        [
            f"In one outcome model, {len(joint):,} discoveries carry an indirect effect of "
            f"{summed.indirect:.3g} ({100 * joint.confidence:g}% interval "
            f"{interval(summed.lower, summed.upper)}). Selection biases their effects upwards in size."
        ],
        width=100,
    )


def joint_facts(joint: Estimates) -> dict[str, object]:
    columns = {name: getattr(joint, name).tolist() for name in _COLUMNS}
    return {
        "mediator": joint.names.tolist(),
        **columns,
        "combined": joint.combined,
        "notes": list(joint.notes),
    }
