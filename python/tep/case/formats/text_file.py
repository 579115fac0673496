"""The one place where a user's file is opened and decoded."""

import codecs
import os
import re
import stat
from pathlib import Path

from tep.case.data import limits
from tep.case.data.findings import Findings
from tep.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = re.compile(r"[\x00-\x08]")
_FENCED = re.compile(r"\A(\s*+)```\w*+(\n.*\n)```\s*+\Z", re.DOTALL)  # as copied from a web page
_OFFICE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise InputError(f"{path}: is not a file")
        with path.open("rb") as stream:
            data = stream.read(min(limit, os.fstat(stream.fileno()).st_size) + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 2**20} MB")
    return data


def read_text(path: Path, findings: Findings | None = None, limit: int = limits.FILE_BYTES) -> str:
    """The file's text with plain line ends. `findings` is warned where the code page had to be assumed."""
    data = read_bytes(path, limit)
    if data.startswith(_OFFICE_MARKS):
        raise InputError(f"{path}: is a workbook or an archive, not text; save it as CSV or as .xlsx")
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        if declared:
            raise InputError(f"{path}: byte {error.start} is not valid {declared}; save the file as UTF-8") from None
        # The five bytes that Windows-1252 leaves out are escaped, so that different names stay different.
        text = data.decode("cp1252", "backslashreplace")
        if findings:
            findings.warn(f"{path}: is not UTF-8, so was read as Windows-1252; if names look wrong, save it as UTF-8")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if _BINARY.search(text):
        raise InputError(f"{path}: is not a text file")
    return _FENCED.sub(r"\1\2", text.replace("\r\n", "\n").replace("\r", "\n"))


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
