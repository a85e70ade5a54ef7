"""Reading text files in any encoding that editors and spreadsheets use."""

import codecs
from pathlib import Path

from ..errors import KaiError


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    if not path.is_file():
        raise KaiError(f"there is no {what} at {path}")
    if (size := path.stat().st_size) > limit:
        raise KaiError(f"{path} has {size / 1e6:.1f} MB, past the limit of {limit / 1e6:g} MB for a {what}")
    try:
        return path.read_bytes()
    except OSError as error:
        raise KaiError(f"cannot read the {what} {path}: {error.strerror}") from None


def decode(raw: bytes, source: Path) -> tuple[str, str]:
    """The text with LF line ends, and the name of its encoding."""
    head = raw[:400]
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif head.count(0) > len(head) / 3:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "windows-1252", "latin-1"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), encoding
    raise KaiError(f"{source} is not a text file; save it as UTF-8")
