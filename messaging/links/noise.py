"""Gaussian noise on the links, which is added to the values that each receiver decodes.

The noise is added to a copy of the values, so a decoder that keeps state stays in step with its
encoder.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.kernels.bound import NO_KERNEL, BoundKernel
from ...support.kernels.packs import WIDTH, element_numbers, fma, load, store, to_floats, where
from ...support.kernels.streams import Purpose, draw, gaussians
from ..communication import Communication
from ..group_links import GroupLinks
from ..inbox import Inbox
from ..kinds import Kind


class LinkNoise(NamedTuple):
    inbox: Inbox
    scale: float
    streams: np.ndarray  # by path


def make_noise(
    communication: Communication, kind: Kind, links: GroupLinks, inbox: Inbox
) -> BoundKernel:
    """Return a kernel that takes the round's number and adds noise to each path's new values."""
    if not communication.noise_variance:
        return NO_KERNEL
    names = kind.number, links.senders, links.receivers
    streams = links.layout.streams(communication.seed, Purpose.LINK_NOISE, *names)
    return BoundKernel(_disturb, LinkNoise(inbox, math.sqrt(communication.noise_variance), streams))


def _disturb(noise: LinkNoise, n: int) -> None:
    inbox = noise.inbox
    for path, stream in enumerate(noise.streams):
        row = inbox.lanes + path
        if inbox.fresh[row]:
            source, keys = inbox.source_rows[row], draw(draw(stream, n) + element_numbers(), 0)
            for m in range(0, inbox.values.shape[1], WIDTH):
                value, places = load(inbox.values, source, m), to_floats(element_numbers())
                noisy = fma(noise.scale, gaussians(keys, m)[0], value)
                store(inbox.heard, where(places < inbox.sizes[source] - m, noisy, value), row, m)
            inbox.sizes[row], inbox.source_rows[row] = inbox.sizes[source], row
