"""Files at a URL, through fsspec. It is slow to load, so only a table with a URL imports this."""

import errno
import os
import re
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs

from ingestion.reading import grid
from ingestion.reading.grid import past_limit
from ingestion.sources.failures import SourceDownError, missing_extra, reason_of
from ingestion.sources.patterns import files_to_read, has_wildcard
from ingestion.sources.source import FetchedFile
from schemas.faults import OpcapError, refusal
from schemas.urls import HIDDEN, credentials_in, without_credentials

_CHUNK_BYTES = 1 << 20
_EXTRAS = {"s3a?": ("s3fs", "s3"), "https?": ("aiohttp", "http")}  # by a pattern for the scheme
_BUSY_STATUSES = {408, 429, 500, 502, 503, 504}
_DENIED_STATUSES = {401, 403}
_UNREACHABLE = {errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTDOWN, errno.EHOSTUNREACH}
# Of botocore, aiohttp and ftplib. They go by name, as the first two may not be installed.
_CONNECTION_ERRORS = {"ConnectionError", "HTTPClientError", "ClientConnectionError", "ClientPayloadError", "error_temp"}


@dataclass(frozen=True)
class RemoteFile:
    """`url` is as the config gives it, with any pattern and credentials. `path` is this file's, in the `store`."""

    name: str
    url: str = field(repr=False)
    store: AbstractFileSystem = field(repr=False)
    path: str = field(repr=False)

    def fetch(self) -> FetchedFile:
        with _explained(self.name, self.url):
            details = self.store.info(self.path)
            if details["type"] == "directory":
                raise refusal(self.name, "It is a folder, not a file. Name a file, or add a pattern such as /*.csv.")
            if (details["size"] or 0) > grid.MOST_FILE_BYTES:
                raise past_limit(self.name, "bytes", grid.MOST_FILE_BYTES)
            if details["size"] is None or _is_on_the_web(self.path):
                return FetchedFile(self.name, self._streamed())
            return FetchedFile(self.name, self.store.cat_file(self.path))

    def _streamed(self) -> bytes:
        """A web server may state no size, or that of the compressed file."""
        content = bytearray()
        with self.store.open(self.path, "rb", block_size=0) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                content += chunk
                if len(content) > grid.MOST_FILE_BYTES:
                    raise past_limit(self.name, "bytes", grid.MOST_FILE_BYTES)
        return bytes(content)


def remote_files(url: str) -> list[RemoteFile]:
    """The file at the URL; or, if there is none of that very name, those that it matches as a pattern."""
    name = without_credentials(url)
    _require_usable_credentials(url, name)
    # Without keys, botocore would ask a cloud's metadata address for some. That is for the user to allow.
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    with _explained(name, url):
        store, path = url_to_fs(url, skip_instance_cache=True)  # a cached store remembers its folders' contents
        if _is_on_the_web(path) or not has_wildcard(path) or _exists(store, path):
            return [RemoteFile(name, url, store, path)]
        matches = [match for match, details in store.glob(path, detail=True).items() if details["type"] != "directory"]
    return [RemoteFile(_name_of_match(name, path, match), url, store, match) for match in files_to_read(name, matches)]


def _require_usable_credentials(url: str, name: str) -> None:
    if HIDDEN in credentials_in(url):
        problem = "A run keeps no credentials, so it cannot read this URL again. Start a new run from the project."
        raise refusal(name, problem)
    if re.search(rf"s3a?://{re.escape(HIDDEN)}@", name):
        raise refusal(name, "S3 takes no keys in its URL. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead.")


def _is_on_the_web(path: str) -> bool:
    return path.startswith(("http://", "https://"))


def _exists(store: AbstractFileSystem, path: str) -> bool:
    """The store's own `exists` may take any failure for absence."""
    try:
        store.info(path)
    except FileNotFoundError:
        return False
    return True


def _name_of_match(name: str, pattern: str, match: str) -> str:
    if pattern in name:
        return name.replace(pattern, match, 1)
    return f"{name} ({match})"


@contextmanager
def _explained(name: str, url: str) -> Iterator[None]:
    try:
        yield
    except OpcapError:
        raise
    except Exception as error:  # each store's library has errors of its own
        raise _explanation(error, name, url) from None


def _explanation(error: Exception, name: str, url: str) -> OpcapError:
    causes = _causes(error)
    statuses = {_http_status(cause) for cause in causes}
    secrets = [part for each in credentials_in(url) for part in (each, *re.split("[:&]", each))]
    has_only_a_path = isinstance(error, FileNotFoundError)  # fsspec raises this for any failure on the web
    reason = reason_of(causes[1] if has_only_a_path and causes[1:] else error, secrets)
    if isinstance(error, ImportError):
        for scheme, (driver, extra) in _EXTRAS.items():
            if re.search(rf"\b{scheme}://", url):
                return missing_extra(name, driver, extra)
        return refusal(name, f"Its driver is not installed ({reason}). Install that with pip, beside opcap.")
    is_untrusted = any(isinstance(cause, ssl.SSLCertVerificationError) for cause in causes)
    if not is_untrusted and (statuses & _BUSY_STATUSES or any(map(_is_lost_connection, causes))):
        return SourceDownError(name, reason)
    if statuses & _DENIED_STATUSES or isinstance(error, PermissionError):
        return refusal(name, f"Access is denied ({reason}). Check the credentials, and that they may read it.")
    if isinstance(error, FileNotFoundError) and (404 in statuses or len(causes) == 1):
        return refusal(name, "There is no such file. Check the URL.")
    return refusal(name, f"It cannot be read ({reason}). Check the URL, and the store's credentials and settings.")


def _causes(error: BaseException) -> list[BaseException]:
    """The error, and those that it was raised from."""
    causes = [error]
    while (cause := causes[-1].__cause__) and cause not in causes:
        causes.append(cause)
    return causes


def _http_status(error: BaseException) -> object:
    response = getattr(error, "response", None)
    if isinstance(response, dict):  # botocore's
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return getattr(error, "status", None)


def _is_lost_connection(error: BaseException) -> bool:
    if isinstance(error, TimeoutError | socket.gaierror) or getattr(error, "errno", None) in _UNREACHABLE:
        return True
    return any(kind.__name__ in _CONNECTION_ERRORS for kind in type(error).__mro__)
