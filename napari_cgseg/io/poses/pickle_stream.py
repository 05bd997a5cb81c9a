"""Check a pickle's opcodes before it is loaded, and rewrite them so that loading is lean.

The unpickler allocates whatever a length or a memo index asks for, so one damaged byte could
take all memory. It also keeps every object in its memo until the end, which for a long video is
gigabytes. Here lengths are checked, and only objects that are fetched again stay in the memo.
"""

import io
import pickle
import pickletools
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from napari_cgseg.jit import kernel

_BLOCK = 2**22
_UNKNOWN, _COPY, _PUT, _GET, _MEMOIZE, _FRAME, _STOP = range(7)
_LONG_PUT, _LONG_GET = pickle.LONG_BINPUT[0], pickle.LONG_BINGET[0]


def _opcode_table() -> np.ndarray:
    """Return, by opcode: its kind, its bytes of number, whether that is a length, its lines."""
    kinds = {"PUT": _PUT, "GET": _GET, "MEMOIZE": _MEMOIZE, "FRAME": _FRAME, "STOP": _STOP}
    lengths = {-2: 1, -3: 4, -4: 4, -5: 8}  # as pickletools marks them
    table = np.zeros((256, 4), np.int64)
    for opcode in pickletools.opcodes:
        size = opcode.arg.n if opcode.arg else 0
        lines = (size == -1) * (2 if opcode.name in ("GLOBAL", "INST") else 1)
        kind = next((kinds[end] for end in kinds if opcode.name.endswith(end)), _COPY)
        table[ord(opcode.code)] = kind, lengths.get(size, max(size, 0)), size in lengths, lines
    return table


_OPCODES = _opcode_table()


def checked_stream(file: BinaryIO, *, own_dict: bool = False) -> BinaryIO:
    """Return the rewritten pickle, or raise `ValueError` if it is cut off or damaged.

    With ``own_dict``, a dict at the top is asked of the unpickler's ``persistent_load``.
    """
    nothing = np.empty(0, np.int64)
    fetched = np.unique(np.concatenate([each for _, each in _blocks(file, nothing)]))
    blocks = (block for block, _ in _blocks(file, fetched))
    first = next(blocks)
    if own_dict and first[:1] == pickle.PROTO and first[2:3] == pickle.EMPTY_DICT:
        first = first[:2] + pickle.NONE + pickle.BINPERSID + first[3:]
    return io.BufferedReader(_Joined(first, blocks), 2**18)


class _Joined(io.RawIOBase):
    def __init__(self, first: bytes, rest: Iterator[bytes]) -> None:
        self._block, self._rest = io.BytesIO(first), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._block.readinto(buffer)):
            if (block := next(self._rest, None)) is None:
                break
            self._block = io.BytesIO(block)
        return count


def _blocks(file: BinaryIO, kept: np.ndarray) -> Iterator[tuple[bytes, np.ndarray]]:
    """Yield the rewritten opcodes a block at a time, with the memo indices that they fetch."""
    file.seek(0)
    rest, stored, has_stopped = b"", 0, False
    while not has_stopped:
        if not (block := file.read(max(_BLOCK, len(rest)))):
            raise ValueError("it ends too soon")
        data = np.frombuffer(rest := rest + block, np.uint8)
        output, fetched, used, stored, has_stopped = _rewrite(data, _OPCODES, kept, stored)
        rest = rest[used:]
        yield output.tobytes(), np.unique(fetched)


@kernel
def _rewrite(
    data: np.ndarray, opcodes: np.ndarray, kept: np.ndarray, stored: int
) -> tuple[np.ndarray, np.ndarray, int, int, bool]:
    """Rewrite all whole opcodes, so that memo index ``kept[i]`` becomes i and the others go."""
    output, fetched = np.empty(5 * len(data), np.uint8), np.empty(len(data), np.int64)
    at, written, gets, kind = 0, 0, 0, _COPY
    while at < len(data) and kind != _STOP:
        code = data[at]
        kind, end, number = opcodes[code, 0], at + 1 + opcodes[code, 1], 0
        if kind == _UNKNOWN:
            raise ValueError("it has an unknown opcode")
        for place in range(min(end, len(data)) - 1, at, -1):
            number = min(256 * number + int(np.int64(data[place])), 2**50)
        end += number * opcodes[code, 2]
        for _ in range(opcodes[code, 3]):
            while end < len(data) and data[end] != 10:
                number = min(10 * number + abs(int(np.int64(data[end])) - 48), 2**50)
                end += 1
            end += 1
        if end > len(data):
            break
        if kind in (_COPY, _STOP):
            for place in range(at, end):
                output[written + place - at] = data[place]
            written += end - at
        elif kind != _FRAME:
            number = stored if kind == _MEMOIZE else number
            stored += kind != _GET
            fetched[gets] = number
            gets += kind == _GET
            index = np.searchsorted(kept, number)
            if index < len(kept) and kept[index] == number:
                output[written] = _LONG_GET if kind == _GET else _LONG_PUT
                for byte in range(4):
                    output[written + 1 + byte] = (index >> 8 * byte) & 255
                written += 5
        at = end
    return output[:written], fetched[:gets], at, stored, kind == _STOP
