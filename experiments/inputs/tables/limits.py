"""Limits on what a file may hold, far above real use, so that a wrong file is refused quickly."""

from ....support.errors import InputError

MAX_FILE_BYTES = 512 << 20
"""Size of a file that is read into memory."""

MAX_MAPPED_BYTES = 64 << 30
"""Size of an NPY file, which is mapped instead."""

MAX_LOADED_BYTES = 32 << 20
"""Size up to which an NPY file is copied into memory, where no later edit of it can reach."""

MAX_UNPACKED_BYTES = 512 << 20
"""Size of a gzip, xlsx or .mat file once unpacked."""

MAX_VALUES = 1 << 27
"""Cells of a table, or values of an array that is built in memory."""

MAX_NESTING = 64
"""Depth of JSON, GML and XML."""

MAX_TAPS = 1 << 20
MAX_CHANNELS = 256


def check_limit(source: object, count: float, limit: int, what: str) -> None:
    """Refuse ``source`` if it has more than ``limit`` of ``what``."""
    if count > limit:
        raise InputError(
            f"{source} has more than {limit:,} {what}, which is the limit. "
            "Check that it is the right file, or use a part of it."
        )
