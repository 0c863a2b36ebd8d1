"""How a source that cannot be read is explained."""

import re
from collections.abc import Iterable
from urllib.parse import quote, unquote

from schemas.faults import InputError, OpcapError, printable, refusal
from schemas.urls import HIDDEN, without_credentials

_LONGEST_REASON = 300


class SourceDownError(OpcapError):
    """A database or a store that does not answer now. An unattended run tries it again."""

    may_pass_later = True

    def __init__(self, source: str, reason: str) -> None:
        super().__init__(source, reason)

    def __str__(self) -> str:
        source, reason = self.args
        remedy = "Check its address and that it is up, then run again."
        return printable(f"{source}: It is not available ({reason}). {remedy} Nothing was stored.")


def missing_extra(source: str, driver: str, extra: str) -> InputError:
    return refusal(source, f'{driver} is not installed. Install opcap with its extra: pip install ".[{extra}]".')


def reason_of(error: BaseException, secrets: Iterable[str | None]) -> str:
    """The first line of a driver's message, without URLs' credentials and without these secrets in any spelling."""
    text = str(error).strip() or type(error).__name__
    spellings = {each for secret in secrets if secret for each in (secret, unquote(secret), quote(secret, safe=""))}
    for spelling in sorted(spellings, key=len, reverse=True):
        text = re.sub(rf"(?<![A-Za-z0-9]){re.escape(spelling)}(?![A-Za-z0-9])", HIDDEN, text)
    first_line = without_credentials(text).splitlines()[0]
    return " ".join(first_line.split())[:_LONGEST_REASON].rstrip(".")
