"""Solving many tables on local processes with joblib, or on a dask cluster.

A task takes a specification and returns its table, so workers need no disk and a task can be run twice.
"""

import importlib.metadata
import os
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config
from tqdm import tqdm

from lookup.messages import needs_extra
from lookup.regions import AnyTable, Spec
from solver.builds._fingerprint import source_hash
from solver.programs._provenance import versions

if TYPE_CHECKING:
    from distributed import Client

Solve: TypeAlias = Callable[[Spec], AnyTable]
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class Failure(NamedTuple):
    spec: Spec
    reason: str


Outcome: TypeAlias = AnyTable | Failure


class ClusterError(RuntimeError):
    """A cluster cannot be reached or cannot run the build."""


@dataclass(frozen=True)
class Processes:
    """`jobs` local processes, by default one a core. A single job runs in this process."""

    jobs: int | None = None

    def run(self, solve: Solve, specs: Sequence[Spec]) -> Generator[Outcome, None, None]:
        """One outcome for each specification, as they finish."""
        jobs = min(self.jobs or cpu_count(), len(specs))
        if jobs <= 1:
            yield from (_attempt(solve, spec) for spec in specs)
            return
        waiting = dict.fromkeys(specs)
        while waiting:
            try:
                yield from _in_processes(solve, waiting, jobs)
            except BrokenExecutor:
                # One death ends the whole pool. Whatever may have been running is tried again on its own.
                for spec in list(waiting)[: jobs + 1]:
                    del waiting[spec]
                    try:
                        yield from _in_processes(solve, {spec: None}, jobs)
                    except BrokenExecutor:
                        yield Failure(spec, "its worker process died, perhaps for lack of memory")


@dataclass(frozen=True)
class Cluster:
    """A dask.distributed cluster, which is given up on if no table arrives for `timeout` seconds."""

    address: str
    timeout: float

    def run(self, solve: Solve, specs: Sequence[Spec]) -> Generator[Outcome, None, None]:
        """One outcome for each specification, as they finish."""
        if not specs:
            return
        with needs_extra("dask", "a build on a cluster"):
            from distributed import Client
        try:
            client = Client(self.address, timeout=min(self.timeout, 30), set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClusterError(f"cannot reach the dask scheduler at {self.address}: {error}") from None
        with client:
            try:
                self._check_workers(client)
                yield from self._gather(client, solve, specs)
            except (CancelledError, OSError):
                raise ClusterError(
                    f"lost the dask scheduler at {self.address}: the same command will resume the build"
                ) from None

    def _gather(self, client: "Client", solve: Solve, specs: Sequence[Spec]) -> Iterator[Outcome]:
        from distributed import Future, KilledWorker

        waiting = {
            client.submit(partial(_attempt, solve, spec), pure=False, priority=-place): spec
            for place, spec in enumerate(specs)
        }
        finished: SimpleQueue[Future] = SimpleQueue()
        suspects: list[Spec] = []
        for future in waiting:
            future.add_done_callback(finished.put)
        while waiting:
            try:
                future = finished.get(timeout=self.timeout)
            except Empty:
                reason = f"the cluster returned nothing for {self.timeout:g} s: try a longer --timeout"
                yield from (Failure(spec, reason) for spec in (*suspects, *waiting.values()))
                return
            spec = waiting.pop(future)
            try:
                yield future.result(timeout=self.timeout)
            except KilledWorker:
                suspects.append(spec)
            future.release()
        # dask also blames the tables that were queued on a worker when it died, so each is tried alone.
        for spec in suspects:
            if len(specs) > 1:
                yield from self._gather(client, solve, [spec])
            else:
                yield Failure(spec, "it keeps killing its worker, perhaps for lack of memory: see their logs")

    def _check_workers(self, client: "Client") -> None:
        try:
            client.wait_for_workers(1, timeout=self.timeout)
        except TimeoutError:
            raise ClusterError(
                f"no worker joined {self.address} in {self.timeout:g} s: start one with "
                f"dask worker {self.address}"
            ) from None
        ours = versions("reduced")["medtest"]
        for worker, answer in client.run(importlib.metadata.version, "medtest", on_error="return").items():
            theirs = "not installed" if isinstance(answer, ModuleNotFoundError) else answer
            if isinstance(theirs, str) and theirs != ours:
                raise ClusterError(
                    f"medtest is {ours} here but {theirs} on the worker {worker}: "
                    "install the same release, with the extra [dask], on every machine"
                )
        for worker, answer in client.run(source_hash, on_error="return").items():
            if isinstance(answer, str) and answer != source_hash():
                raise ClusterError(
                    f"the worker {worker} has other solver code than this machine: install the same commit "
                    "of medtest on every machine, and start the workers again"
                )


def _in_processes(solve: Solve, waiting: dict[Spec, None], jobs: int) -> Iterator[Outcome]:
    """Start the tasks in order, and strike each from `waiting` when its outcome arrives."""
    for outcome in on_processes(partial(_attempt, solve), list(waiting), jobs):
        del waiting[outcome.spec]
        yield outcome


def on_processes(work: Callable[[_Task], _Result], tasks: Sequence[_Task], jobs: int) -> Iterator[_Result]:
    """The results as they arrive, from local processes of one thread each."""
    with parallel_config(backend="loky", inner_max_num_threads=1):
        parallel = Parallel(
            jobs,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_end_with,
            initargs=(os.getpid(),),
        )
        yield from parallel([delayed(work)(task) for task in tasks])


def progress_bar(label: str, tables: int, delay: float = 0) -> tqdm:
    """A log gets fewer updates than a terminal."""
    pause = 0.2 if sys.stderr.isatty() else 30
    return tqdm(
        total=tables, desc=label, unit="table", miniters=1, mininterval=pause, delay=delay, disable=not tables
    )


def _end_with(driver: int) -> None:
    """Keep the workers of a killed build from solving on for minutes."""

    def watch() -> None:
        if sys.platform == "win32":  # where an orphan keeps the number of its parent
            import _winapi

            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, driver)
            _winapi.WaitForSingleObject(process, _winapi.INFINITE)
        else:
            while os.getppid() == driver:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _attempt(solve: Solve, spec: Spec) -> Outcome:
    """An error is returned, since raising it would cancel the other tables."""
    try:
        return solve(spec)
    except Exception as error:
        return Failure(spec, f"{type(error).__name__}: {str(error).removeprefix(f'{spec}: ')}")
