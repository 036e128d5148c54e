"""Limits the theory to one BLAS thread, unless the network is large.

More threads gain little on small matrices. They also wait for each other at every product, which
makes the theory several times slower on a machine whose cores are busy.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import scipy.linalg  # noqa: F401  (it loads SciPy's own BLAS, which must be limited too)
from threadpoolctl import ThreadpoolController

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_WEIGHTS = 1024  # Above about this many nodes × taps, a second thread starts to pay.
_lock = threading.RLock()
_pools = functools.cache(ThreadpoolController)  # Finding the libraries takes milliseconds.


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, as a context manager or a decorator.

    The limit applies to the whole process, so only one Python thread may hold it at a time.
    """
    with _lock, _pools().limit(limits=1, user_api="blas"):
        yield


def one_blas_thread_if_small(function: Function) -> Function:
    """Decorate a function whose first argument is a ``Model`` or ``Modes``."""

    @functools.wraps(function)
    def limited(model: Any, *arguments: Any, **options: Any) -> Any:
        with one_blas_thread() if model.target.size <= _MOST_WEIGHTS else contextlib.nullcontext():
            return function(model, *arguments, **options)

    return cast(Function, limited)
