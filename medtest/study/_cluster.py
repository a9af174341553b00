"""Running tasks on a dask cluster. dask runs a task again if its worker dies."""

import importlib.metadata
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from lookup.messages import Option, needs_extra

Result = TypeVar("Result")

CONNECT_SECONDS = 30.0
WORKER_SECONDS = 300.0
"""How long a cluster may have no worker, as while a batch system starts them."""
_POLL_SECONDS = 1.0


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
