"""Joined files are aligned by their alleles."""

import re
import warnings
from itertools import permutations, product

import numpy as np
import pytest

import medtest

OTHER_STRAND = str.maketrans("ACGT", "TGCA")


def table(pairs, beta, names=("effect_allele", "other_allele")):
    rows = {"SNP": [f"rs{j}" for j in range(len(pairs))], "beta": beta, "se": [0.01] * len(pairs)}
    return rows | dict(zip(names, zip(*pairs, strict=True), strict=False))


def scan(*tables, **options):
    """The result, and the codes of the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = medtest.scan(tables, id="SNP", estimates=("beta", "se"), method="joint", **options)
    return result, [each.message.args[0].code for each in caught]


def test_every_way_to_report_a_variant_gives_the_same_effect():
    variants = [pair for pair in permutations("ACGT", 2) if pair[0] != pair[1].translate(OTHER_STRAND)]
    first, second, beta = [], [], []
    for pair, sign, strand in product(variants, (1, -1), ({}, OTHER_STRAND)):
        first.append(pair)
        second.append([allele.translate(strand).lower() for allele in pair[::sign]])
        beta.append(0.2 * sign)
    shuffled = {name: column[::-1] for name, column in table(second, beta).items()}
    result, warned = scan(table(first, [0.5] * 32), shuffled)
    np.testing.assert_allclose(result.to_dict()["indirect"], 0.1)
    assert (result.to_dict()["indirect_lower"] > 0).all() and not warned
    assert result.to_dict()["alleles"].tolist() == ["same", "same", "flipped", "flipped"] * 8
    (counts,) = result.facts()["alleles"]
    names = ("flipped", "mismatched", "strand_ambiguous", "other_strand")
    assert [counts[name] for name in names] == [16, 0, 0, 16]
    assert result.notes[0].code == "alleles-aligned"
    assert re.findall(r" (\d+) ", result.notes[0].partition(":")[2]) == ["32", "16", "0", "0", "16"]


def test_mismatched_ambiguous_and_unknown_rows():
    first = ["AG", "AT", "CG", "AG", ("AT", "A"), ("AT", "A"), "AG", "AG"]
    second = ["AC", "AT", "GC", (None, None), ("A", "AT"), "ID", "GA", "AG"]
    result, warned = scan(table(first, [0.5] * 8), table(second, [0.2] * 8))
    states = ["mismatched", "strand-ambiguous", "flipped, strand-ambiguous", "unknown", "flipped", "unknown"]
    columns = result.to_dict()
    assert columns["alleles"].tolist() == [*states, "flipped", "same"] and warned == ["alleles-mismatched"]
    np.testing.assert_allclose(columns["indirect"], [np.nan, 0.1, -0.1, 0.1, -0.1, 0.1, -0.1, 0.1])
    assert result.missing.tolist() == [True] + [False] * 7 and "different alleles" in columns["note"][0]
    (counts,) = result.facts()["alleles"]
    assert [counts[name] for name in ("flipped", "mismatched", "strand_ambiguous", "unknown")] == [3, 1, 2, 2]

    _, warned = scan(table(["AT", "AG"], [0.5] * 2), table(["AT", "TC"], [0.2] * 2))
    assert warned == ["strand-ambiguous"]


@pytest.mark.parametrize(
    "columns",
    [
        {"EA": "AG", "NEA": "GA"},
        {"A1": "AG", "A2": "GA"},
        {"A1": "AG"},
        {"REF": "GG", "ALT": "AA", "A1": "AG"},
        {"ALLELE0": "GA", "ALLELE1": "AG"},
        {"Allele1": "ag", "Allele2": "ga"},
        {"Allele1": "GA", "Allele2": "AG", "AF_Allele2": [0.1, 0.2]},
        {"#ref": "GA", "alt": "AG"},
        {"AssessedAllele": "AG", "OtherAllele": "GA"},
    ],
)
def test_the_usual_names_are_known(columns):
    second = table(["AG"] * 2, [0.2, -0.2], ()) | {name: list(cells) for name, cells in columns.items()}
    result, warned = scan(table(["AG"] * 2, [0.5] * 2), second)
    assert result.to_dict()["indirect"].tolist() == [0.1, 0.1] and not warned


def test_other_names_can_be_given_and_alignment_turned_off():
    first, second = table(["AG"] * 2, [0.5] * 2), table(["AG", "GA"], [0.2, -0.2], ("counted", "not"))
    result, _ = scan(first, second)
    assert result.to_dict()["indirect"].tolist() == [0.1, -0.1] and "alleles" not in result.to_dict()
    assert result.notes.codes == ["alleles-not-found"]
    result, _ = scan(first, second, alleles=("effect_allele,other_allele", "counted,not"))
    assert result.to_dict()["indirect"].tolist() == [0.1, 0.1]
    result, _ = scan(first, table(["AC", "GA"], [0.2, -0.2]), align=False)
    assert result.to_dict()["indirect"].tolist() == [0.1, -0.1] and not result.notes


def test_columns_that_are_not_these_variants_alleles_change_nothing():
    result, warned = scan(table(["AG"] * 3, [0.5] * 3), table(["AC", "GT", "GA"], [0.2] * 3))
    assert result.to_dict()["indirect"].tolist() == [0.1] * 3 and warned == ["alleles-unrelated"]
    words = [table([pair] * 3, [0.5] * 3, ("A1", "A2")) for pair in (("low", "high"), ("high", "low"))]
    assert not scan(*words)[0].notes


def test_three_files_are_aligned_to_the_first():
    tables = [table(pairs, [0.5] * 3) for pairs in (["AG"] * 3, ["GA", "AG", "GA"], ["AG", "GA", "GA"])]
    assert scan(*tables)[0].to_dict()["indirect"].tolist() == [-0.125, -0.125, 0.125]
