"""Telling a URL from a path, and showing one without its credentials."""

import re

HIDDEN = "***"

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")  # one letter is a Windows drive
# Each pattern has two groups: what comes before the credentials, and the credentials.
_CREDENTIALS = (
    # user:password@, where the password may hold / and @. A port is no password.
    re.compile(r"(://)([^/@:\s]*:(?!:|\d+/)(?:(?!://).)*)(?=@)"),
    # token@
    re.compile(r"(?i)(https?://)([^/\s]+)(?=@)"),
    # A query string, which may be a signature. Outside the web, a ? that no key= follows is a wildcard.
    re.compile(r"(?i)(https?://[^?\n]*\?|://.*?\?(?=[\w.%-]+=))(\S+)"),
)


def is_url(name: str) -> bool:
    """Also true of a chain of URLs, such as zip://losses.csv::s3://risk/export.zip."""
    return bool(_SCHEME.search(name))


def without_credentials(text: str) -> str:
    """The text, with *** for the user, the password and the query string of each URL in it."""
    for pattern in _CREDENTIALS:
        text = pattern.sub(rf"\1{HIDDEN}", text)
    return text


def credentials_in(url: str) -> list[str]:
    """The parts of the URL that `without_credentials` hides."""
    return [found[2] for pattern in _CREDENTIALS for found in pattern.finditer(url)]
