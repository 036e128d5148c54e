"""Adapt-then-combine (ATC), combine-then-adapt (CTA) and consensus.

``nodes/diffusion.py`` has their equations.
"""

from .contract import Protocol
from .stages import find_direction, send_weights, share_estimates, take_step

_ADAPT_FIRST = send_weights, find_direction, take_step, share_estimates
_COMBINE_FIRST = send_weights, share_estimates, find_direction, take_step

ATC = Protocol("atc", _ADAPT_FIRST, label="", has_theory=True, is_the_papers=True)
CTA = Protocol(
    "cta", _COMBINE_FIRST, label="CTA", adapts_first=False, learns_at_combined=True, has_theory=True
)
CONSENSUS = Protocol("consensus", _COMBINE_FIRST, label="consensus", adapts_first=False)
