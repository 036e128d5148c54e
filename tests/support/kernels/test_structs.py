"""Named tuples, laid out for kernels."""

import threading
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import pytest

from adaptnet.support.kernels.bound import BoundKernel
from adaptnet.support.kernels.structs import Struct, Structs

Holder = namedtuple("Holder", "item")


class Meeting(threading.Barrier):
    """It gets laid out only if two threads do so at the same time."""

    def as_words(self):
        return self.wait(timeout=20)


@pytest.mark.parametrize(
    "lay_out",
    [
        lambda fields: Struct(Holder(Structs([fields]))),
        lambda fields: BoundKernel(None, fields)._struct,
    ],
    ids=["structs", "kernel"],
)
def test_threads_lay_out_their_groups_without_waiting_for_each_other(lay_out):
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(lay_out, [Holder(Meeting(2))] * 2)
    assert one.type == other.type and one.address != other.address
