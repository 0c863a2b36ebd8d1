"""Bytes into text, for every text file that opcap reads."""

import codecs

from schemas.faults import quoted, refusal

ASSUMED = "cp1252"
_NOT_TEXT = "It is not a text file, a workbook or Parquet. Save it as CSV."
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def to_utf8(content: bytes, source: str, declared: str | None, remedy: str) -> tuple[bytes, str]:
    """The content as UTF-8 without a mark, and its encoding: marked, declared, evident, or else Windows-1252."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or declared or _unmarked_utf16(content[:400])
    if encoding is None and content.isascii():
        encoding = "utf-8"
    else:
        text, encoding = _decode(content, source, encoding, remedy)
        content = text.lstrip("\ufeff").encode(errors="replace")
    content = content.rstrip(b"\x1a\x00")  # old exports end with Ctrl-Z or padding
    if b"\x00" in content:
        raise refusal(source, _NOT_TEXT)
    return content, encoding


def _unmarked_utf16(head: bytes) -> str | None:
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) < max(len(head) / 4, 1) or min(even, odd) > len(head) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode(content: bytes, source: str, encoding: str | None, remedy: str) -> tuple[str, str]:
    for each in [encoding] if encoding else ["utf-8", ASSUMED]:
        try:
            return content.decode(each), each
        except LookupError:
            raise refusal(source, f'{quoted(each)} is not an encoding, such as "cp1250".') from None
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if encoding is None and b"\x00\x00\x00\x00" in content.rstrip(b"\x00"):  # no encoding would help
        raise refusal(source, _NOT_TEXT)
    raise refusal(source, f"Line {line} is not valid {encoding or 'UTF-8 or Windows-1252'}. {remedy}")
