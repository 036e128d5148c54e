"""Keys that were set, but can have no effect on this run."""

from collections.abc import Iterator

from ...support.errors import some, warn
from ..scenario.scenario import Scenario
from ..scenario.sections import Section


def warn_of_ineffective_keys(scenario: Scenario, samples: int) -> None:
    """The keys of algorithms, codecs and radios are exempt, so that a sweep can vary the name."""
    signals, links = scenario.signals, scenario.links
    has_desired = signals.desired_file is not None or signals.series_file is not None
    has_input = has_desired or signals.input_file is not None
    noise = "noise_variance snr_db impulse_probability cluster_offsets"
    layout = "time_column node_column value_column variable detrend"
    cases = [
        (has_input, "signals", "ar input_variance", "the input is recorded"),
        (has_desired, "signals", noise, "the desired signal is recorded"),
        (not has_input, "signals", layout, "there is no recording"),
        ((signals.flip_at or 0) >= samples, "signals", "flip_at", "the run ends before it"),
        (links.file is None, "links", "channel hold", "there is no links.file"),
        (links.file is None and not links.reach, "links", "min_delivery", "links have no quality"),
        (not links.burst_length, "links", "good_loss bad_loss", "there is no burst_length"),
        (
            links.file is None
            and not (links.reach or links.override)
            and not links.good_loss < links.loss < links.bad_loss,
            "links",
            "burst_length",
            "loss does not lie between good_loss and bad_loss",
        ),
    ]
    for applies, name, keys, reason in cases:
        if applies and (changed := list(_changed(getattr(scenario, name), keys.split()))):
            warn(f"[{name}] {some(changed)}: no effect, because {reason}")


def _changed(section: Section, keys: list[str]) -> Iterator[str]:
    fields = type(section).model_fields
    return (key for key in keys if getattr(section, key) != fields[key].default)
