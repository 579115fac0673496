"""The variables of a MATLAB `.mat` file, read by SciPy once their sizes are known to be sound."""

from __future__ import annotations

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tep.case.data import limits
from tep.case.formats.text_file import read_bytes
from tep.errors import InputError

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_VERSION_7_3 = 0x0200
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX = 0x800


def read_variables(path: Path) -> dict[str, Any]:
    """A struct is a NumPy record array. Nothing is run."""
    from scipy.io import loadmat

    data = read_bytes(path)
    if (order := _BYTE_ORDERS.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])) is None:
        raise InputError(f"{path}: is not a MATLAB file of version 5 to 7; write it with savecase or save -v7")
    if struct.unpack_from(f"{order}H", data, _HEADER_BYTES - 4)[0] == _VERSION_7_3:
        raise InputError(f"{path}: is a MATLAB 7.3 file, which tep does not read; write it with save -v7")
    check = _Check(str(path), order)
    try:
        check.variables(memoryview(data)[_HEADER_BYTES:])
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            variables = loadmat(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # SciPy raises many kinds
        raise InputError(f"{path}: is damaged or cut, in variable {check.sound + 1} or before it: {error}") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


class _Check:
    """SciPy unpacks and allocates whatever a file declares, and trusts the type of each element."""

    def __init__(self, origin: str, order: str) -> None:
        self.origin = origin
        self.order = order
        self.sound = 0
        self.room = limits.FILE_BYTES
        self.values = 0

    def variables(self, data: memoryview) -> None:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, self.room + 1)
                self.room -= len(unpacked)
                if self.room < 0:
                    raise InputError(
                        f"{self.origin}: unpacks to more than the limit of {limits.FILE_BYTES // 2**20} MB"
                    )
                ((kind, body),) = self._elements(memoryview(unpacked))
            if kind != _MATRIX:
                raise ValueError("it is not an array")
            self._array(body, 1)
            self.sound += 1

    def _array(self, data: memoryview, depth: int) -> None:
        if not data:
            return
        parts = list(self._elements(data))
        (flags,) = struct.unpack_from(f"{self.order}I", parts[0][1])
        kind, inner = flags & 0xFF, [body for part, body in parts if part == _MATRIX]
        if depth > limits.YAML_DEPTH or any(part != _MATRIX and part not in _PLAIN_TYPES for part, _ in parts):
            raise ValueError("it is nested too deeply, or has a part of no known type")
        if kind != _OPAQUE:
            shape = struct.unpack(f"{self.order}{len(parts[1][1]) // 4}I", parts[1][1])
            size = sum(shape) if kind == _SPARSE else math.prod(shape[:32])
            self._count(size)
            if kind in (_CELL, _STRUCT, _OBJECT, _FUNCTION):
                is_sound = not size or not len(inner) % size
            else:
                is_sound = not inner and len(parts) == 4 + 2 * (kind == _SPARSE) + bool(flags & _COMPLEX)
            if not is_sound or len(parts[0][1]) != 8 or len(shape) < 2:
                raise ValueError("an array does not hold what it declares")
        for body in inner:
            self._array(body, depth + 1)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            self._count(1)
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            start, following = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # up to four bytes share the tag
                kind, size, start, following = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            if start + size > min(len(data), following):
                raise ValueError("a part runs past its end")
            yield kind, data[start : start + size]
            at = following

    def _count(self, values: int) -> None:
        self.values += values
        if self.values > limits.TABLE_CELLS:
            raise InputError(f"{self.origin}: holds more than the limit of {limits.TABLE_CELLS:,} values")
