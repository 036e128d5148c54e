"""The theory uses one BLAS thread, unless the network is large.

On small matrices more threads gain little. And they wait for each other at every product, which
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

_MOST_WEIGHTS = 1024  # nodes × taps. Beyond about this many, a second thread starts to pay
_lock = threading.RLock()
_pools = functools.cache(ThreadpoolController)  # finding the libraries takes milliseconds


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Also a decorator. The limit holds for the whole process, so threads take turns with it."""
    with _lock, _pools().limit(limits=1, user_api="blas"):
        yield


def one_blas_thread_if_small(function: Function) -> Function:
    """Decorate a function whose first argument is a ``Model`` or ``Modes``."""

    @functools.wraps(function)
    def limited(model: Any, *arguments: Any, **options: Any) -> Any:
        with one_blas_thread() if model.target.size <= _MOST_WEIGHTS else contextlib.nullcontext():
            return function(model, *arguments, **options)

    return cast(Function, limited)
