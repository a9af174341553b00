"""The records of releases, which never change, and the corrections that are laid over them.

A record holds what its release added to the records before it, which go on holding the rest.
A correction is a file in corrections/ with one cause: its reason, and each value that it puts right.
Of two that name one place, the one with the higher `order` holds.
"""

import json
from functools import reduce
from operator import getitem
from pathlib import Path

from tests.released.compare import breaks
from tests.released.parts import NUMBERS, PARTS, observe

FOLDER = Path(__file__).parent


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def corrections(folder=FOLDER):
    found = {path.stem: read(path) for path in sorted((folder / "corrections").glob("*.json"))}
    return dict(sorted(found.items(), key=lambda item: item[1]["order"]))


def expected(corrections, folder=FOLDER):
    """Every record by its release, with the corrections made."""
    records = {path.stem: read(path) for path in sorted((folder / "records").glob("*.json"))}
    for correction in corrections.values():
        for change in correction["changes"]:
            *way, last = change["place"]
            reduce(getitem, way, records)[last] = change["now"]
    return records


def additions(now, earlier):
    """The entries of `now`, at any depth, that none of the `earlier` records has just so."""
    found = {}
    for key, value in now.items():
        held = [record[key] for record in earlier if key in record]
        if isinstance(value, dict) and held:
            if added := additions(value, [one for one in held if isinstance(one, dict)]):
                found[key] = added
        elif value not in held:
            found[key] = value
    return found


def write_record(release):
    added = additions({name: observe(name) for name in PARTS}, expected(corrections()).values())
    parts = (
        f"{json.dumps(name)}: {{\n"
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        for name, part in added.items()
    )
    text = "{" + "\n},\n".join(parts) + "\n}}\n"
    with (FOLDER / "records" / f"{release}.json").open("x", encoding="utf-8") as file:
        file.write(text)


def write_correction(name, reason, folder=FOLDER, observe=observe):
    """Record under `name` every value that differs from what the other corrections leave, and list them."""
    others = {other: correction for other, correction in corrections(folder).items() if other != name}
    records = expected(others, folder)
    now = {release: {part: observe(part) for part in record} for release, record in records.items()}
    found, numbers = list(breaks(records, now)), {part.__name__ for part in NUMBERS}
    if refused := [str(one) for one in found if not (one.is_value and one.place[1] in numbers)]:
        raise ValueError(
            "\n".join(["only values can be corrected, and these break the interface:", *refused])
        )
    if not found:
        raise ValueError("nothing differs from the records and the other corrections")
    # A column of numbers is one change.
    places = dict.fromkeys(one.place[:-1] if isinstance(one.place[-1], int) else one.place for one in found)
    changes = [
        {"place": p, "was": reduce(getitem, p, records), "now": reduce(getitem, p, now)} for p in places
    ]
    order = 1 + max((correction["order"] for correction in others.values()), default=0)
    lines = ",\n".join(f" {json.dumps(change)}" for change in changes)
    text = f'{{"reason": {json.dumps(reason)},\n"order": {order},\n"changes": [\n{lines}\n]}}\n'
    (folder / "corrections").mkdir(exist_ok=True)
    (folder / "corrections" / f"{name}.json").write_text(text, encoding="utf-8")
    return found
