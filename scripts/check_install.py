"""Install medtest in a clean environment outside the checkout, and use it as a new user would."""

import argparse
import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MOST_BYTES, MOST_FILES = 10_000_000, 250
"""The files are those of the library, which a finer packing of its tables would multiply."""

BASE_USE = """
import importlib.util, sys
import lookup, medtest
assert lookup.__file__.startswith(sys.prefix), lookup.__file__
assert not any(importlib.util.find_spec(name) for name in ("highspy", "cvxpy", "joblib", "polars"))
assert lookup.mediation_test(1.85, 1.9, method="bayes").reject
assert lookup.multiple_test([5, 1], [6, 4], df=60).reject.tolist() == [True, False]
assert medtest.mediation_test(2.5, 3, islands=False).reject
assert medtest.product_test(2.5, 3, 3, method="bayes").reject
assert medtest.screen([5, 1], [6, 4]).reject.tolist() == [True, False]
data = {"x": [0, 0, 0, 1, 1, 1], "m": [1, 2, 3, 3, 5, 4], "y": [1, 3, 3, 4, 7, 4]}
assert medtest.mediate(data, exposure="x", mediators=["m"], outcome="y").fit.indirect.round(3) == 2.5
"""


class Environment:
    def __init__(self, folder: Path) -> None:
        self.folder, self.bin = folder, folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        venv.create(folder / "venv", with_pip=True)

    def run(
        self, program: str, *arguments: str, expect: str = "", status: int = 0, within: str = "."
    ) -> None:
        (folder := self.folder / within).mkdir(exist_ok=True)
        variables = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "MEDTEST_STORE")}
        done = subprocess.run(
            [self.bin / program, *arguments], cwd=folder, env=variables, capture_output=True
        )
        output = (done.stdout + done.stderr).decode(errors="replace")
        if done.returncode != status or expect not in output or "Traceback" in output:
            sys.exit(f"{program} {' '.join(arguments)} exited with {done.returncode}:\n{output}")

    def install(self, requirement: str) -> None:
        self.run("python", "-m", "pip", "install", "--no-compile", requirement)


def build_wheel(folder: Path) -> Path:
    """`build` makes the sdist first, and the wheel from that."""
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, stdout=subprocess.DEVNULL
    )
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    size = wheel.stat().st_size
    print(f"The wheel has {size / 1e6:.1f} MB in {len(names)} files.")
    if size > MOST_BYTES or sum(not name.endswith(".py") for name in names) > MOST_FILES:
        sys.exit(f"The limits are {MOST_BYTES / 1e6:g} MB and {MOST_FILES} files beside the modules.")
    if absent := {f"{name}/py.typed" for name in ("lookup", "medtest", "solver")} - set(names):
        sys.exit(f"It lacks {', '.join(absent)}.")
    return wheel


def use(url: str, folder: Path) -> None:
    clean = Environment(folder)
    (folder / "pairs.csv").write_text("id,zx,zy\na,5,6\nb,1,4\n")
    scan = ("medtest", "scan", "pairs.csv", "--z", "zx", "zy")

    clean.install(f"medtest @ {url}")
    clean.run("python", "-c", BASE_USE)
    clean.run("python", "-m", "medtest", "test", "3", "-3", expect="bayes-pvalue")
    clean.run("medtest-solve", expect="[solver]", status=1)
    clean.run(*scan, expect="[cli]", status=1)
    clean.run("python", str(ROOT / "scripts" / "try_everything.py"), within="everything")
    print("The base install runs Bayes tests with no solver, and all else works or names its extra.")

    clean.install(f"medtest[all] @ {url}")
    clean.run("medtest-solve", "--alpha", "0.05", "--K", "16", "--out", "mine", expect="0.05")
    clean.run(*scan, "--method", "bayes", "--correction", "none", "--store", "mine", "-o", "tested.csv")
    if "reject" not in (folder / "tested.csv").read_text():
        sys.exit("medtest scan wrote no decisions.")
    print("The extra [all] runs medtest-solve and medtest scan.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--git", action="store_true", help="install the last commit by its git URL, not a wheel"
    )
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        # Older versions of pip take a requirement's URL only if it names a host.
        git_url = ROOT.as_uri().replace("file://", "git+file://localhost", 1)
        use(git_url if from_git else build_wheel(folder).as_uri(), folder)


if __name__ == "__main__":
    main()
