"""Kill builds between their writes: `python -m tests.solver.builds.kill_builds FOLDER COUNT [JOB]`.

The COUNT kills are spread evenly over the changes that a build makes to the disk, so they fall in the same
places however busy the machine is, and a large COUNT tries every place. The killed stores are FOLDER/0,
FOLDER/1, ...: the even ones began with a version, and the odd ones with nothing. With the job `publish`, what
is killed is the publishing of FOLDER/source to them, and with `schedule` the scheduled job of FOLDER/my.toml.
"""

import itertools
import os
import shutil
import signal
import sys
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

from medtest.stores import publish
from scripts import publish_library
from tests.lookup.store.support import FIRST, LATER, ids, write

CHANGES = ("os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir")


def build(store):
    write(store, FIRST + LATER)


def schedule(folder, store):
    """With a new work folder."""
    options = ["--manifest", folder / "my.toml", "--work", mkdtemp(dir=folder), "--jobs", 1]
    assert publish_library.main(list(map(str, [store, *options]))) == 0


def run(work, store, fatal=None):
    """Work in a fork, which dies before its change number `fatal`, or else gives the number it made."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    changes = itertools.count()

    def watch(event, arguments):
        is_change = event in CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if is_change and str(store) in str(arguments[0]) and next(changes) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        sys.addaudithook(watch)
        work(store)
        os._exit(min(next(changes), 255))
    finally:
        os._exit(0)


def main(folder, count, job):
    ids(FIRST + LATER)
    write(folder / "start", FIRST[:2])
    work = partial(schedule, folder) if job == ["schedule"] else build
    if job == ["publish"]:
        build(shutil.copytree(folder / "start", folder / "source"))
        work = partial(publish, folder / "source")

    def prepared(name, trial):
        store = folder / name / "tables"
        return store if trial % 2 else shutil.copytree(folder / "start", store)

    totals = [run(work, prepared(f"counted-{trial}", trial)) for trial in (0, 1)]
    assert all(0 < total < 255 for total in totals), totals
    for trial in range(count):
        fatal = totals[trial % 2] * (trial + 1) // (count + 1)
        assert run(work, prepared(str(trial), trial), fatal) == -signal.SIGKILL


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
