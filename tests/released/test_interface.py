"""A program written against a release keeps working: later ones only add, or correct a wrong value."""

import hashlib

import pytest

from tests.released.compare import breaks
from tests.released.parts import observe
from tests.released.record import FOLDER, corrections, expected

EXPECTED = expected(corrections())
DIGESTS = {"9ccfa28": "3ac424393fdfdc57", "ba6dbaf": "c0f6ff2eb1308ac5", "f6bac6e": "fd52ebe22baaeb2d"}


@pytest.mark.parametrize("part", dict.fromkeys(part for record in EXPECTED.values() for part in record))
def test_the_released_interface_holds(part):
    then = {release: record[part] for release, record in EXPECTED.items() if part in record}
    assert all(then.values())
    found = list(map(str, breaks(then, dict.fromkeys(then, observe(part)))))
    assert not found, "\n".join([*found, "If the release was wrong: python -m tests.released correct -h"])


def test_no_record_has_changed():
    texts = {path.stem: path.read_text(encoding="utf-8") for path in (FOLDER / "records").glob("*.json")}
    assert {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in texts.items()} == DIGESTS
