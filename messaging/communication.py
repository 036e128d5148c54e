"""How a whole network communicates."""

from dataclasses import dataclass

import numpy as np

from ..network.graph import Network
from ..network.quality import LinkQuality
from ..network.radio import Radio
from ..support.errors import InputError
from ..support.plugins import Plugin
from .codecs.codec import Codec, payload_bytes
from .message import HEADER_BYTES, PSI
from .outbox import Schedule


@dataclass(frozen=True)
class Communication:
    network: Network
    quality: LinkQuality
    radio: Radio
    unicast: bool
    codec: Codec
    custom_codec: Plugin | None
    schedules: dict[int, Schedule]  # by kind of message
    kinds: np.ndarray  # the one kind of message that each link carries, or 0 for none
    seed: int

    @property
    def capacity(self) -> int:
        """The size of the longest message."""
        if self.custom_codec is None:
            return HEADER_BYTES + payload_bytes(self.codec, True)
        instance = self.custom_codec.create(taps=self.codec.taps)
        most = getattr(instance, "max_bytes", 8 * self.codec.taps + 64)
        if not isinstance(most, int | np.integer) or most < 0:
            raise InputError(f"{self.custom_codec.path}: max_bytes must be a count, not {most!r}")
        return HEADER_BYTES + int(most)

    @property
    def is_merged(self) -> bool:
        """Whether neighbours in other clusters take the ψ message for w."""
        return bool((self.kinds[~self.network.within] == PSI).any())

    def links_of(self, kind: int) -> np.ndarray:
        return np.flatnonzero(self.kinds == kind)
