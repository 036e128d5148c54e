"""The kernel that writes parcels to sockets and waits for other parcels, through the C library.

An actor's turn consists of a few system calls. Making those calls from Python would double the time
that the turn takes.
"""

import select
from typing import NamedTuple

import numpy as np
from numba import types

from ...support.kernels.bound import call
from ...support.kernels.compiling import inlined, kernel
from .bundles import SIZE_BYTES

_WORD, _INT = types.int64, types.int32
_send = types.ExternalFunction("send", _WORD(_INT, _WORD, _WORD, _INT))
_recv = types.ExternalFunction("recv", _WORD(_INT, _WORD, _WORD, _INT))
_poll = types.ExternalFunction("poll", _INT(_WORD, _WORD, _INT))
_memmove = types.ExternalFunction("memmove", _WORD(_WORD, _WORD, _WORD))

_IN, _OUT = select.POLLIN, select.POLLOUT
_BROKEN = select.POLLERR | select.POLLHUP | select.POLLNVAL
_GAVE_UP = -1

# A *line* is the socket to one peer. Its row has the socket's descriptor. Then it has the address,
# the capacity and the fill of the buffer for bytes that were received but not yet taken. Last come
# the address and the count of the bytes that are not yet sent.
LINE_COLUMNS = 6
SOCKET, UNREAD_AT, UNREAD_ROOM, UNREAD, UNSENT_AT, UNSENT = range(LINE_COLUMNS)
# The outcome of all swaps so far has the bytes written, any failure, and the line that failed.
WRITTEN, FAILURE, FAILED_LINE = range(3)
STOPPED_SENDING, STOPPED_READING, DAMAGED = 1, 2, 3
# A *hook* lets the round make a swap without returning to Python. It holds the two words of the
# bound kernel, or two zeros, and then a flag that says whether the last swap succeeded.
HOOK_WORDS, _SUCCEEDED = 3, 2


class Swap(NamedTuple):
    lines: np.ndarray
    outcome: np.ndarray
    hook: np.ndarray
    milliseconds: int  # This is the longest time to wait for a peer.
    # Each row has a parcel's line, address and capacity. The rows are sorted by line.
    outgoing: np.ndarray
    # These rows have the same columns, in the order in which the parcels come.
    incoming: np.ndarray
    # The remaining fields are scratch space.
    joined: np.ndarray  # room for all outgoing parcels, one after another
    size: np.ndarray  # one uint32
    polled: np.ndarray  # C's ``struct pollfd`` for each line, as two int32


@inlined
def _address(array: np.ndarray) -> int:
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


@inlined
def _size_at(swap: Swap, parcel: int) -> int:
    _memmove(_address(swap.size), parcel, SIZE_BYTES)
    return int(swap.size[0])


@inlined
def _fail(swap: Swap, line: int, failure: int) -> None:
    if not swap.outcome[FAILURE]:
        swap.outcome[FAILURE], swap.outcome[FAILED_LINE] = failure, line


@kernel
def _write(lines: np.ndarray) -> None:
    """Send as many of the unsent bytes as each socket accepts."""
    for line in range(len(lines)):
        if lines[line, UNSENT]:
            done = _send(lines[line, SOCKET], lines[line, UNSENT_AT], lines[line, UNSENT], 0)
            lines[line, UNSENT_AT] += max(done, 0)
            lines[line, UNSENT] -= max(done, 0)


@kernel
def _wait(swap: Swap, awaited: int, event: int) -> int:
    """Wait for ``event`` on the awaited line, or until any line can send, and then send.

    Return the events that were found on the awaited line, or ``_GAVE_UP``.
    """
    lines, polled, count, place = swap.lines, swap.polled, 0, 0
    for line in range(len(lines)):
        events = event * (line == awaited) | _OUT * (lines[line, UNSENT] > 0)
        place = count if line == awaited else place
        polled[count, 0], polled[count, 1] = lines[line, SOCKET], events
        count += events != 0
    if _poll(_address(polled), count, swap.milliseconds) == 0:
        return _GAVE_UP
    # The low 16 bits have the events that were asked for, and the high 16 bits those that were
    # found.
    for i in range(count):
        if polled[i, 1] & _OUT and polled[i, 1] >> 16 & _BROKEN:
            _fail(swap, _line_of(lines, polled[i, 0]), STOPPED_READING)
            return _GAVE_UP
    _write(lines)
    return polled[place, 1] >> 16


@kernel
def _line_of(lines: np.ndarray, socket: int) -> int:
    line = 0
    while lines[line, SOCKET] != socket:
        line += 1
    return line


@kernel
def _has_read(swap: Swap, line: int, wanted: int) -> bool:
    """Read until ``wanted`` bytes are in the line's buffer, and return whether that succeeded.

    The function waits before each read, because most reads would otherwise find nothing.
    """
    own = swap.lines[line]
    while own[UNREAD] < wanted:
        events, got = _wait(swap, line, _IN), 0
        if events != _GAVE_UP:
            free = own[UNREAD_ROOM] - own[UNREAD]
            got = _recv(own[SOCKET], own[UNREAD_AT] + own[UNREAD], free, 0)
        if got == 0 or (got < 0 and events & _BROKEN):
            _fail(swap, line, STOPPED_SENDING)
            return False
        own[UNREAD] += max(got, 0)
    return True


@kernel
def _has_taken(swap: Swap, line: int, parcel: int, room: int) -> bool:
    own = swap.lines[line]
    if not _has_read(swap, line, SIZE_BYTES):
        return False
    size = _size_at(swap, own[UNREAD_AT])
    if not SIZE_BYTES < size <= room:
        _fail(swap, line, DAMAGED)
        return False
    if not _has_read(swap, line, size):
        return False
    own[UNREAD] -= size
    _memmove(parcel, own[UNREAD_AT], size)
    _memmove(own[UNREAD_AT], own[UNREAD_AT] + size, own[UNREAD])
    return True


def swap_parcels(swap: Swap) -> None:
    """Send the outgoing parcels, and wait for the incoming ones.

    Once a swap has failed, all later swaps fail too.
    """
    lines, at = swap.lines, _address(swap.joined)
    swap.hook[_SUCCEEDED] = False
    if swap.outcome[FAILURE]:
        return
    for i in range(len(swap.outgoing)):
        line, parcel = swap.outgoing[i, 0], swap.outgoing[i, 1]
        size = min(_size_at(swap, parcel), swap.outgoing[i, 2])
        _memmove(at, parcel, size)
        lines[line, UNSENT_AT] = at - lines[line, UNSENT]
        lines[line, UNSENT] += size
        swap.outcome[WRITTEN] += size
        at += size
    _write(lines)
    for i in range(len(swap.incoming)):
        if not _has_taken(swap, swap.incoming[i, 0], swap.incoming[i, 1], swap.incoming[i, 2]):
            return
    for line in range(len(lines)):
        while lines[line, UNSENT]:
            if _wait(swap, line, _OUT) == _GAVE_UP:
                _fail(swap, line, STOPPED_READING)
                return
    swap.hook[_SUCCEEDED] = True


@inlined
def has_swapped(hook: np.ndarray) -> bool:
    """Make the hook's swap, and return whether it succeeded.

    If the hook is empty or the swap fails, Python must take over.
    """
    call((hook[0], hook[1]))
    return hook[0] != 0 and hook[_SUCCEEDED] != 0
