"""Requests to a store at an fsspec URL. Each is tried until it succeeds, is refused or stays silent."""

import math
import random
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from lookup.messages import MissingExtraError, needs_extra
from lookup.store._errors import UnreachableError, shown

PATIENCE = 30.0
"""Seconds of silence or failure after which a request is given up. A web server gets a third for each try."""

_SLOWEST_UPLOAD = 1000
"""Bytes a second. No file system reports how an upload is going, so its size earns it more time."""
_PIECE = 2**15
_WEB = re.compile(r"(?:^|::)(https?)://")
_CACHING_LINKS = re.compile(r"^(?:(?:simplecache|filecache|blockcache|cached)(?:://)?::)+")
_PASSING = (408, 425, 429)
_Result = TypeVar("_Result")


def request(source: str, name: str, action: Callable[[Any, str], _Result], *, sending: int = 0) -> _Result:
    """Do something to one file of a remote store, and again after a passing failure.

    Parameters
    ----------
    source, name
        The store's URL, and the file's path from its root.
    action
        Called with the fsspec file system and the file's path in it.
    sending
        The bytes that it uploads, which earn it more time.

    Returns
    -------
    object
        What `action` returns.

    Raises
    ------
    UnreachableError
        If the server refuses, keeps failing or stays silent.
    """
    return _retried(source, name, action, _Silence(PATIENCE + sending / _SLOWEST_UPLOAD))


def download(source: str, name: str) -> bytes:
    """The content of a file, however long it takes, so long as it keeps coming."""
    if _WEB.search(source):  # aiohttp times the silences itself
        return bytes(_retried(source, name, lambda files, path: files.cat_file(path), _Silence(math.inf)))
    silence = _Silence(PATIENCE)

    def read(filesystem: Any, path: str) -> bytes:
        if not filesystem.async_impl:
            with filesystem.open(path, "rb", block_size=_PIECE) as file:
                content = bytearray()
                while piece := file.read(_PIECE):
                    content += piece
                    silence.end()
                return bytes(content)
        from fsspec.callbacks import Callback

        # Object stores report progress only on their way to a file, and gcsfs only if it is given headers.
        options: dict[str, object] = {"headers": {}} if "gs" in filesystem.protocol else {}
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            copy = Path(folder, "download")
            filesystem.get_file(path, str(copy), callback=Callback(hooks={"heard": silence.end}), **options)
            return copy.read_bytes()

    return _retried(source, name, read, silence)


class _Silence:
    """The time since a server was last heard, which may reach `limit` seconds."""

    def __init__(self, limit: float) -> None:
        self._limit, self._since = limit, time.monotonic()

    def end(self, *progress: object, **more: object) -> None:
        self._since = time.monotonic()

    def outlasts(self, outcome: Future[_Result]) -> bool:
        """Wait for the outcome or the limit, in short spells, since on Windows Ctrl-C cannot end one."""
        while not wait([outcome], 0.1).done:
            if time.monotonic() > self._since + self._limit:
                return True
        return False


def _retried(source: str, name: str, action: Callable[[Any, str], _Result], silence: _Silence) -> _Result:
    """The errors of the libraries quote the URL, so they are not chained to those raised here."""
    start, deadline, cause = time.monotonic(), math.inf, "no answer"
    for attempt in count():
        outcome = _in_background(lambda: action(*_resolve(source, name)))
        if silence.outlasts(outcome):
            break
        if (error := outcome.exception()) is None:
            return outcome.result()
        if isinstance(error, MissingExtraError):
            raise error
        if isinstance(error, FileNotFoundError):
            raise FileNotFoundError(f"{name} was not found")
        cause = _cause(error, source)
        pause = PATIENCE * min(2**attempt / 128, 1 / 6) * random.Random().uniform(0.5, 1)
        # What a transfer spent before it first broke is not counted, but for one spell of silence.
        deadline = min(deadline, max(start, time.monotonic() - PATIENCE / 3) + PATIENCE)
        if not _may_pass(error) or time.monotonic() + pause > deadline:
            break
        time.sleep(pause)
    tries = f", in {attempt + 1} tries over {time.monotonic() - start:.0f} s" if attempt else ""
    raise UnreachableError(f"cannot reach {name} in the store at {shown(source)}{tries}: {cause}")


def _resolve(source: str, name: str) -> tuple[Any, str]:
    """fsspec's own caches are left off the head of a chain: they would keep an old root, unchecked."""
    url, options = _CACHING_LINKS.sub("", source), {}
    with needs_extra("remote", f"the store at {shown(source)}"):
        import fsspec

        if web := _WEB.search(url):
            import aiohttp
            import yarl

            timeout = aiohttp.ClientTimeout(
                connect=PATIENCE, sock_connect=PATIENCE / 3, sock_read=PATIENCE / 3
            )
            options = {"timeout": timeout, "encoded": True}
            base, mark, query = url[web.start(1) :].partition("?")
            base, query = str(yarl.URL(base)), quote(query, safe="%/:?@!$&'()*+,;=")  # as it was signed
            if web.start(1) == 0:
                return fsspec.filesystem(web[1], **options), f"{base.rstrip('/')}/{name}{mark}{query}"
            url, options = f"{url[: web.start(1)]}{base}{mark}{query}", {web[1]: options}
    filesystem, path = fsspec.url_to_fs(url, **options)
    return filesystem, f"{path.rstrip('/')}/{name}" if path else name


def _in_background(job: Callable[[], _Result]) -> Future[_Result]:
    """Not every file system takes a timeout, and an executor's thread would keep Python from exiting."""
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(job())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def _status(error: BaseException) -> int | None:
    """The HTTP status of a failure, wherever aiohttp, Azure's client or gcsfs puts it."""
    for name in ("status", "status_code", "code"):
        if re.fullmatch(r"[45]\d\d", status := str(getattr(error, name, None))):
            return int(status)
    return 403 if str(error).startswith("Forbidden: ") else None


def _may_pass(error: BaseException) -> bool:
    if status := _status(error):
        return (status >= 500 and status != 501) or status in _PASSING
    if isinstance(answer := getattr(error.__cause__, "response", None), dict):  # botocore's, under s3fs
        status = answer.get("ResponseMetadata", {}).get("HTTPStatusCode")
        if status == 400:  # which S3 also gives to an upload that stalled
            return bool(answer.get("Error", {}).get("Code") == "RequestTimeout")
    lasting = isinstance(error, ValueError | TypeError | ImportError | PermissionError | NotImplementedError)
    return not lasting and "Credentials" not in type(error).__name__


def _cause(error: BaseException, source: str) -> str:
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if status := _status(error):
        text = f"the server answered {status} {getattr(error, 'message', error)}".rstrip()
    text = re.sub(r"\w+://[^\s'\"]+", lambda url: shown(url[0]), text.replace(source, shown(source)))
    hidden = re.fullmatch("(.*)".join(map(re.escape, shown(source).split("***"))), source)
    for secret in re.findall(r"[^:&=]{4,}(?=[:&]|$)", "&".join(hidden.groups() if hidden else ())):
        text = text.replace(secret, "***").replace(unquote(secret), "***")
    return text
