"""Check the elements of a .mat file, since SciPy trusts their tags and can crash on a wrong one."""

import struct
import zlib
from collections.abc import Iterator

_HEADER_BYTES = 128
_MATRIX, _PACKED = 14, 15
_OF_VALUES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_CHARACTERS, _SPARSE, _OPAQUE = 4, 5, 17
_NUMERIC = range(6, 16)
_COMPLEX = 1 << 11


def checked(data: bytes) -> bytes:
    """The file with its variables unpacked. Raises ValueError if it is damaged."""
    if b"\0" in data[:4]:  # the first version has no tags
        return data
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    parts: list[bytes | memoryview] = [data[:_HEADER_BYTES]]
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _PACKED:
            ((kind, content),) = _elements(memoryview(zlib.decompress(content)), order)
        if kind != _MATRIX:
            raise ValueError(f"a variable has the unknown type {kind}")
        _check_matrix(content, order)
        parts += [struct.pack(f"{order}II", kind, len(content)), content]
    return b"".join(parts)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if short := kind >> 16:  # up to four bytes stand within the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + short]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("a variable has no end")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _PACKED else -size % 8)


def _check_matrix(matrix: memoryview, order: str) -> None:
    sizes, inner = [], 0
    for kind, content in _elements(matrix, order):
        if kind == _MATRIX:
            _check_matrix(content, order)
            inner += 1
        elif kind in _OF_VALUES:
            sizes.append(len(content))
        else:
            raise ValueError(f"an element has the unknown type {kind}")
    if not matrix:
        return
    (flags,) = struct.unpack_from(f"{order}I", matrix, 8)
    kind, parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
    # After its flags, shape and name, a matrix of values has this many elements.
    count = parts if kind in _NUMERIC else {_CHARACTERS: 1, _SPARSE: 2 + parts}.get(kind)
    shaped = len(sizes) >= 3 and sizes[0] == 8 and (sizes[1] >= 8 or kind == _OPAQUE)
    if not shaped or (count and (inner or len(sizes) != 3 + count)):
        raise ValueError("a matrix lacks some of its elements")
