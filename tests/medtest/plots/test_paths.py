"""The path diagram and the forest plot say what the fit says."""

import itertools
import re

import numpy as np
import pytest

import medtest
from medtest.plots import paths
from medtest.plots._figure import resized

NAMES = ["sleep", "stress", "diet", "exercise", *(f"m{number}" for number in range(26))]


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(5)
    arm = np.arange(150) % 2
    data = {name: rng.normal(size=150) + arm * (name in ("sleep", "stress", "m9")) for name in NAMES}
    data["stress"] -= 0.5 * data["sleep"]
    mood = 0.7 * data["sleep"] - 0.6 * data["stress"] + 0.8 * data["m9"] + rng.normal(size=150)
    return data | {"arm": np.where(arm, "drug", "placebo"), "mood": mood, "constant": np.ones(150)}


def mediate(study, mediators, **options):
    return medtest.mediate(study, exposure="arm", mediators=mediators, outcome="mood", **options)


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+\.\d+", text.replace("−", "-"))]


def caption(ax):
    """The words under the picture, on one line."""
    text = ax.get_xlabel() if not ax.get_frame_on() else ax.texts[-1].get_text()
    return " ".join(text.split())


def arrows(ax):
    """The estimate and standard error written on each arrow, by the first words of its two boxes."""
    boxes = {text.get_position(): text.get_text().split()[0] for text in ax.texts if text.get_zorder() == 2}
    rest = [text for text in ax.texts if text.get_zorder() != 2]
    return {
        (boxes[arrow.xyann], boxes[arrow.xy]): numbers(label.get_text())
        for arrow, label in zip(rest[::2], rest[1::2], strict=True)
    }


def least_squares(study, response, terms):
    columns = study | {"arm": 1.0 * (study["arm"] == "drug")}
    design = np.column_stack([*(columns[term] for term in terms), np.ones(150)])
    slopes, squares, *_ = np.linalg.lstsq(design, columns[response])
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / (150 - design.shape[1]))
    return {(term, response): [slopes[i], errors[i]] for i, term in enumerate(terms)}


@pytest.mark.parametrize(
    ("mediators", "structure"), [(NAMES[:1], "separate"), (NAMES[:4], "parallel"), (NAMES[:2], "serial")]
)
def test_each_arrow_bears_its_own_coefficient(study, ax, mediators, structure):
    paths(mediate(study, mediators, structure=structure, contrast=("drug", "placebo")), ax=ax)
    expected = least_squares(study, "mood", ["arm", *mediators])
    for place, name in enumerate(mediators):
        expected |= least_squares(study, name, ["arm", *mediators[: place * (structure == "serial")]])
    drawn = arrows(ax)
    assert set(drawn) == set(expected)
    for ends, values in expected.items():
        assert drawn[ends] == pytest.approx(values, abs=0.005)


def test_the_effects_stand_under_the_diagram(study, ax):
    result = mediate(study, NAMES[:2], structure="serial", confidence=0.9, covariates=["m0"])
    heading, *lines = paths(result, ax=ax).get_xlabel().replace("\n" + " " * 8, " ").splitlines()
    fit = result.fit
    assert heading == "Indirect effects (90% CI):"
    assert [line.split(":")[0].strip() for line in lines[:5]] == [
        *(f"through {name}" for name in ("sleep", "stress", "sleep → stress")),
        "all together",
        "Total effect",
    ]
    expected = [
        *zip(fit.indirect, fit.indirect_lower, fit.indirect_upper, strict=True),
        (fit.combined.indirect, fit.combined.lower, fit.combined.upper),
        (fit.total[0], fit.total_lower[0], fit.total_upper[0]),
    ]
    np.testing.assert_allclose([numbers(line)[:3] for line in lines[:5]], expected, atol=0.005)
    assert "n = 150. Exposure: placebo against drug. Adjusted for m0. Test: " in caption(ax)
    assert caption(ax).endswith("bh correction, false discovery rate 0.05.")


def test_a_p_value_is_a_bound_where_it_is_tabled(study, ax):
    tabled, joint = mediate(study, ["diet"]), mediate(study, ["m9"], method="joint")
    assert f"p ≤ {tabled.test.pvalue[0]:.3g} " in caption(paths(tabled, ax=ax))
    digits, power = f"{joint.test.pvalue[0]:.2e}".split("e-")
    raised = "".join("⁰¹²³⁴⁵⁶⁷⁸⁹"[int(digit)] for digit in power.lstrip("0"))
    assert f"p = {float(digits):g} × 10⁻{raised} " in caption(paths(joint, ax=ax))
    assert not re.search(r"\bp [=≤]|Test", caption(paths(joint.fit, ax=ax)))


def test_the_test_that_was_used_is_named(study, ax):
    assert "Test: bayes-pvalue without islands, α" in caption(
        paths(mediate(study, "m9", islands=False), ax=ax)
    )
    ax.clear()
    assert "adaptive screen, familywise" in caption(
        paths(mediate(study, NAMES, screen="fwer"), ax=ax.twinx())
    )


def test_a_forest_of_the_strongest(study, ax):
    result = mediate(study, [*NAMES, "constant"])
    paths(result, top=6, ax=ax)
    rows = [NAMES.index(label.get_text()) for label in ax.get_yticklabels()]
    fit, test = result.fit, result.test
    listed = [line.split()[0] for line in result.summary(6).splitlines() if line.endswith((" yes", " no"))]
    assert [NAMES[row] for row in rows] == listed and len(listed) == 6
    intervals = np.array(ax.collections[0].get_segments())
    np.testing.assert_array_equal(intervals[..., 0].T, [fit.indirect_lower[rows], fit.indirect_upper[rows]])
    filled, hollow = ax.lines[1:3]
    assert len(filled.get_xdata()) and hollow.get_markerfacecolor() == "white"
    np.testing.assert_array_equal(filled.get_xdata(), fit.indirect[rows][test.reject[rows]])
    np.testing.assert_array_equal(hollow.get_xdata(), fit.indirect[rows][~test.reject[rows]])
    written = [numbers(text.get_text()) for text in ax.texts[1:7]]
    np.testing.assert_allclose(written, np.c_[fit.indirect[rows], intervals[..., 0]], atol=0.005)
    assert "The 6 strongest of 30 mediators. 1 could not be fitted." in caption(ax)
    assert "do not allow for this selection" in caption(ax)


def test_chosen_mediators_keep_their_order_above_their_sum(study, ax):
    fit = mediate(study, NAMES[:5], structure="parallel").fit
    paths(fit, kind="forest", mediators=["diet", "sleep"], ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["diet", "sleep", "Sum of all"]
    assert ax.lines[-1].get_xdata() == pytest.approx([fit.indirect.sum()])


@pytest.mark.parametrize("kind", ["diagram", "forest"])
def test_names_are_never_read_as_mathematics(study, kind):
    names = [r"$\cost$", "US$ or CA$\n", r"a\$b$"]
    data = {
        "arm": study["arm"],
        "mood": study["mood"],
        **dict(zip(names, map(study.get, NAMES), strict=False)),
    }
    figure = paths(mediate(data, names), kind=kind).figure
    figure.draw_without_rendering()
    texts = [text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))]
    assert {r"\$\cost\$", r"US\$ or CA\$", r"a\\$b\$"} <= set(map(str.strip, texts))


@pytest.mark.parametrize(
    ("mediators", "structure"), [(NAMES[:4], "parallel"), (NAMES[:2], "serial"), (NAMES[:8], "separate")]
)
def test_no_text_covers_another_in_one_column(study, mediators, structure, recwarn):
    ax = paths(mediate(study, mediators, structure=structure))
    with resized(ax.figure, 3.35, 3.35 * ax.figure.get_figheight() / ax.figure.get_figwidth()):
        boxes = [
            text.get_window_extent().padded(-1) for text in [*ax.texts, ax.xaxis.label] if text.get_text()
        ]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert not recwarn


@pytest.mark.parametrize(
    ("count", "structure"), [(1, "separate"), (3, "parallel"), (2, "serial"), (5, "parallel")]
)
def test_long_names_cover_nothing_and_stay_in_the_figure(study, count, structure):
    exposure, outcome = "Randomised treatment allocation (intention to treat) " * 3, "WEEKLY_COST_IN_US$" * 3
    names = [f"ENSG00000141510.18_TP53_TRANSCRIPT_EXPRESSION_{name}" for name in NAMES[:count]]
    data = {
        exposure: study["arm"],
        outcome: study["mood"],
        **dict(zip(names, map(study.get, NAMES), strict=False)),
    }
    ax = paths(
        medtest.mediate(data, exposure=exposure, mediators=names, outcome=outcome, structure=structure)
    )
    ax.figure.draw_without_rendering()
    texts = [text for text in [*ax.texts, ax.xaxis.label] if text.get_text()]
    boxes = [(text.get_bbox_patch() or text).get_window_extent().padded(-1) for text in texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_the_caption_states_the_sample_and_the_design(study, ax):
    data = study | {"diet": np.r_[np.full(30, np.nan), study["diet"][30:]], "school": np.arange(150) // 5}
    paths(mediate(data, NAMES[:5], cluster="school"), ax=ax)
    assert caption(ax).startswith("Effects of arm on mood.")
    assert re.search(r"n = 120 to 150\. .* Standard errors: .*school", caption(ax))


@pytest.mark.parametrize(
    ("mediators", "options", "named"),
    [
        (NAMES[:5], {"kind": "diagram"}, r"\b4 .*\b5\b.*kind='forest'"),
        (NAMES[:2], {"kind": "tree"}, "^kind .*'tree'"),
        (NAMES[:2], {"top": 0}, r"^top .*\b0"),
        (NAMES[:2], {"mediators": ["slep"]}, "'slep'.*'sleep', 'stress'"),
        (NAMES[:2], {"mediators": []}, "^mediators .*empty"),
        (["sleep", "constant"], {"mediators": "constant"}, "'constant'.*not fitted"),
    ],
)
def test_a_wrong_argument(study, mediators, options, named):
    with pytest.raises(ValueError, match=named):
        paths(mediate(study, mediators), **options)


def test_what_cannot_be_drawn(study):
    with pytest.raises(ValueError, match=r"^result .*mediate.*fit_paths"):
        paths(mediate(study, "sleep").test)
    with pytest.raises(ValueError, match=r"serial.*mediators=.*top="):
        paths(mediate(study, NAMES[:2], structure="serial"), kind="diagram", top=2)
    with pytest.raises(ValueError, match="no mediator"):
        paths(mediate(study, "constant"))
