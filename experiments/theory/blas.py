"""The theory uses one BLAS thread.

Its matrices are small, so more threads gain little. And they wait for each other at every product,
which makes the theory several times slower on a machine whose cores are busy.
"""

import contextlib
import threading
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  (it loads SciPy's own BLAS, which must be limited too)
from threadpoolctl import threadpool_limits

_lock = threading.RLock()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Also a decorator. The limit holds for the whole process, so threads take turns with it."""
    with _lock, threadpool_limits(1, user_api="blas"):
        yield
