"""One pass over the mediators, a block at a time: in this thread, on several cores, or on a cluster.

The blocks, their order and the arithmetic within each are the same wherever they run, and so are the results.
dask runs a task again if its worker dies.
"""

import importlib.metadata
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from itertools import starmap
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from lookup.messages import Option, needs_extra
from medtest.study._source import Chunk, Mediators, as_block

CONNECT_SECONDS = 30.0
WORKER_SECONDS = 300.0
"""How long a cluster may have no worker, as while a batch system starts them."""
_POLL_SECONDS = 1.0

Result = TypeVar("Result")
Span: TypeAlias = tuple[int, int]
_Done: TypeAlias = tuple[list[Result], dict[int, str]]

_GAP_CELLS = 2**12  # reading this many unwanted cells costs less than another call
BLOCK_CELLS = 2**19  # small enough to stay in cache, large enough to hide Python's overhead

_WORKERS: ContextVar["Cluster | int | None"] = ContextVar("workers", default=None)


@contextmanager
def connected(scheduler: object) -> Iterator["Cluster"]:
    """A connection to the cluster. `scheduler` is an address, or a dask client, which is left open."""
    with needs_extra("dask", str(Option("scheduler"))):
        from distributed import Client
    with ExitStack() as cleanup:
        client = scheduler
        if not isinstance(scheduler, Client):
            try:
                client = cleanup.enter_context(
                    Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise ConnectionError(f"cannot reach the dask scheduler at {scheduler}: {error}") from None
        cluster = Cluster(client, client.scheduler.address)  # type: ignore[attr-defined]
        cluster.check_workers()
        yield cluster


@dataclass(frozen=True)
class Cluster:
    client: Any
    address: str

    def check_workers(self) -> None:
        self._wait_for_a_worker()
        answers = self.client.run(importlib.metadata.version, "medtest", on_error="return")
        with suppress(importlib.metadata.PackageNotFoundError):  # run from a clone, with nothing to compare
            ours = importlib.metadata.version("medtest")
            for worker, answer in answers.items():
                theirs = "not installed" if isinstance(answer, ModuleNotFoundError) else answer
                if isinstance(theirs, str) and theirs != ours:
                    raise ConnectionError(
                        f"medtest is {ours} here but {theirs} on the worker {worker}: install the same "
                        "release, with the extra [dask], on every machine"
                    )

    def run(self, tasks: Iterable[Callable[[], Result]]) -> Generator[Result, None, None]:
        """The results in order. Only a few tasks a thread are under way, since a task may hold its data."""
        from distributed import KilledWorker

        pending: deque[Any] = deque()
        window = 0
        try:
            for count, task in enumerate(tasks):
                if count % 16 == 0:  # workers come and go
                    window = 3 * max(1, sum(self.client.nthreads().values()))
                pending.append(self.client.submit(_call, _Opaque(task), pure=False, priority=-count))
                while len(pending) >= window:
                    yield self._result(pending.popleft())
            while pending:
                yield self._result(pending.popleft())
        except KilledWorker:
            raise ConnectionError(
                f"a block of mediators keeps killing its worker at {self.address}, perhaps for lack of "
                "memory: see the workers' logs"
            ) from None
        except CancelledError:
            raise ConnectionError(f"lost the dask scheduler at {self.address}") from None
        finally:
            for future in pending:
                future.release()

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._wait_for_a_worker()

    def _wait_for_a_worker(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise ConnectionError(
                f"{self.address} has had no worker for {WORKER_SECONDS:g} s: start one with "
                f"dask worker {self.address}"
            ) from None
        except OSError:
            raise ConnectionError(f"lost the dask scheduler at {self.address}") from None


class _Opaque:
    """A wrapper that keeps dask from taking a dataclass apart in search of futures."""

    def __init__(self, task: Callable[[], object]) -> None:
        self.task = task


def _call(wrapped: _Opaque) -> object:
    return wrapped.task()


@contextmanager
def using_workers(jobs: int | None, scheduler: object) -> Iterator[None]:
    """Choose where the passes within this context run."""
    if scheduler is None and jobs not in (None, 1):
        with needs_extra("parallel", str(Option("jobs", jobs))):
            import joblib  # noqa: F401
            import threadpoolctl  # noqa: F401
    with nullcontext(jobs) if scheduler is None else connected(scheduler) as workers:
        token = _WORKERS.set(workers)
        try:
            yield
        finally:
            _WORKERS.reset(token)


def on_cluster() -> bool:
    return isinstance(_WORKERS.get(), Cluster)


def block_spans(count: int, cells: int) -> list[Span]:
    """The start and stop of each block of `count` mediators, each of which takes about `cells` numbers."""
    step = max(1, BLOCK_CELLS // cells)
    return [(start, min(start + step, count)) for start in range(0, count, step)]


@contextmanager
def each_block(
    work: Callable[[Floats, int], Result], source: Mediators, rows: Bools, spans: Sequence[Span]
) -> Iterator[Iterator[Result]]:
    """Yields the results of `work(block, start)` for the spans, which ascend, in order.

    `work` owns its block. It must be picklable, change nothing else, and give no warnings.
    """
    workers, errors = _WORKERS.get(), np.geterr()
    sent = isinstance(workers, Cluster) and not source.shared

    def task(run: list[Span]) -> _Task[Result]:
        read = source.chunk_reader(run[0][0], run[-1][1])
        if sent:  # a view would lose its order in memory on the way
            values, problems = read()
            read = partial(Chunk, values.copy("K"), problems)
        return _Task(work, read, run, rows, errors)

    runs = list(_runs(spans, 1 if sent else source.grain))
    tasks = map(task, runs)
    if isinstance(workers, Cluster):
        results = workers.run(tasks)
    elif len(spans) > 1 and (spans[-1][1] - spans[0][0]) * rows.size > BLOCK_CELLS // 8:
        results = _on_cores(tasks, min(workers or _spare_cores(), len(runs)))
    else:
        results = (task.run() for task in tasks)

    def in_order() -> Iterator[Result]:
        for found, problems in results:
            source.problems.update(problems)
            yield from found

    with closing(results):
        yield in_order()


def read_at(source: Mediators, positions: NDArray[np.intp], rows: Bools) -> Floats:
    """The mediators at these positions, in that order."""
    values, order = np.empty((len(positions), np.count_nonzero(rows))), np.argsort(positions)
    ascending = positions[order]
    apart = np.diff(ascending) > max(1, _GAP_CELLS // rows.size)
    apart |= np.diff(ascending // max(1, BLOCK_CELLS // rows.size)) > 0
    runs = list(filter(len, np.split(order, np.flatnonzero(apart) + 1)))
    spans = [(int(positions[run[0]]), int(positions[run[-1]]) + 1) for run in runs]
    with each_block(_as_read, source, rows, spans) as blocks:
        for run, block in zip(runs, blocks, strict=True):
            values[run] = block[positions[run] - positions[run[0]]]
    return values


def _as_read(block: Floats, start: int) -> Floats:
    return block


def _runs(spans: Sequence[Span], grain: int) -> Iterator[list[Span]]:
    """The blocks that are read together: those that start within the same `grain` mediators."""
    run: list[Span] = []
    for span in spans:
        if run and span[0] // grain != run[0][0] // grain:
            yield run
            run = []
        run.append(span)
    yield from filter(None, [run])


@dataclass(frozen=True)
class _Task(Generic[Result]):
    """Reads some blocks and works on each. It can be run twice."""

    work: Callable[[Floats, int], Result]
    read: Callable[[], Chunk]
    spans: list[Span]
    rows: Bools
    errors: Any
    """numpy's handling of floating-point errors, which must be set in each thread."""

    def run(self) -> _Done[Result]:
        _keep_freed_memory()
        with np.errstate(**self.errors):
            (values, problems), first = self.read(), self.spans[0][0]
            blocks = ((as_block(values[a - first : b - first], self.rows), a) for a, b in self.spans)
            return list(starmap(self.work, blocks)), problems

    def __call__(self) -> _Done[Result]:
        with _ONE_BLAS_THREAD:
            return self.run()


def _on_cores(tasks: Iterable[_Task[Result]], jobs: int) -> Generator[_Done[Result], None, None]:
    """Run the tasks in threads, which need no copy of a block. numpy works outside the interpreter's lock."""
    with _ONE_BLAS_THREAD:
        if jobs == 1:
            yield from (task.run() for task in tasks)
            return
        from joblib import Parallel, delayed

        parallel = Parallel(jobs, require="sharedmem", return_as="generator", batch_size=1)
        results = parallel(delayed(task.run)() for task in tasks)
        try:
            for result in results:  # noqa: UP028 (`yield from` would close it outside the filter below)
                yield result
        finally:
            with warnings.catch_warnings(action="ignore"):  # that a pass which was stopped is unfinished
                results.close()


@cache
def _keep_freed_memory() -> None:
    """Spare each block the paging in of its working arrays, which takes a quarter of a fit's time.

    glibc gives freed memory back to the system beyond twice the largest allocation yet freed, up to 32 MiB.
    """
    np.empty(31 * 2**20, np.uint8)


@cache
def _blas() -> Any:
    if find_spec("threadpoolctl") is None:
        return None
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _spare_cores() -> int:
    """The cores that this process may use, and no more than BLAS is allowed, as by OMP_NUM_THREADS."""
    allowed = [library["num_threads"] for library in _blas().info()] if _blas() else [1]
    if 1 in allowed or find_spec("joblib") is None:
        return 1
    from joblib import cpu_count

    return int(min([cpu_count(), *allowed]))


class _OneBlasThread:
    """Limits BLAS to one thread, since its own would compete with the jobs and change the order of sums.

    Several passes can share it.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users and _blas():
                self._limit = _blas().limit(limits=1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users and self._limit:
                self._limit.restore_original_limits()


_ONE_BLAS_THREAD = _OneBlasThread()
