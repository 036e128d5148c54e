"""Reads the recordings that a scenario names."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ...network.graph import Network
from ...support.errors import InputError
from ..inputs.files import InputFiles
from ..inputs.record import file_role
from ..inputs.recordings.features import Features, features_of
from ..inputs.recordings.reader import Overview, Recording, read_recording
from ..inputs.recordings.regressors import read_desired_by_trial, read_regressors
from ..inputs.recordings.series import RecordingOptions
from ..scenario.signals import SignalsSection

_OPTIONS = [option.name for option in fields(RecordingOptions) if option.name != "share_single"]
# All the keys that decide what is read. Scenarios that agree on these share one reading.
_KEYS = [*_OPTIONS, "input_file", "desired_file", "series_file", "regressor_file"]
_KEYS += ["standardize", "intercept"]


@dataclass(frozen=True)
class RecordedSignals:
    """Recorded signals as samples × nodes, with NaN for a gap.

    A signal that is None is simulated.
    """

    input: np.ndarray | None
    """Whole regressors have an extra last axis for the taps.

    Both signals may also have a third axis for the trials.
    """
    desired: np.ndarray | None
    sample_rate: float | None
    overviews: dict[str, Overview] = field(default_factory=dict)
    """An overview of each file that was read, keyed by the signal that it holds."""
    features: Features | None = None
    """The features that make up whole regressors."""

    @property
    def trials(self) -> int | None:
        """The number of recorded trials, or None if all trials share the same recordings."""
        return self.input.shape[2] if self.input is not None and self.input.ndim == 4 else None


def read_recordings(
    section: SignalsSection, network: Network, files: InputFiles
) -> RecordedSignals:
    if not section.records_input:
        return RecordedSignals(None, None, section.sample_rate)
    return files.read(_read, {key: getattr(section, key) for key in _KEYS}, network.ids)


def _read(keys: dict[str, Any], ids: list[str]) -> RecordedSignals:
    section = SignalsSection.model_construct(**keys)
    simulated = not (section.records_desired or section.regressor_file is not None)
    options = RecordingOptions(**{k: keys[k] for k in _OPTIONS}, share_single=simulated)
    if section.series_file is not None:
        with file_role("series"):
            series = read_recording(section.series_file, ids, options)
        overviews = {"Series": series.overview}
        return RecordedSignals(series.values[:-1], series.values[1:], series.sample_rate, overviews)

    features = desired = None
    if section.input_file is not None:
        with file_role("input"):
            input = read_recording(section.input_file, ids, options)
    else:
        assert section.regressor_file is not None
        own = options if section.desired_file is None else replace(options, value_column=None)
        with file_role("regressor"):
            input, desired = read_regressors(section.regressor_file, ids, own)
        preparation = section.feature_columns, section.standardize, section.intercept
        features = features_of(input.values, *preparation)
    if section.desired_file is not None:
        options = replace(options, feature_columns=None)
        with file_role("desired"):
            if input.values.ndim == 4:
                shape = input.values.shape
                desired = read_desired_by_trial(section.desired_file, shape, ids, options)
            else:
                desired = read_recording(section.desired_file, ids, options)
        _check_alike("regressor_file" if features else "input_file", input, desired)
    overviews = {"Regressor" if features else "Input": input.overview}
    return RecordedSignals(
        features.regressors(input.values) if features else input.values,
        desired.values if desired else None,
        input.sample_rate or (desired.sample_rate if desired else None),
        overviews | ({"Desired": desired.overview} if desired else {}),
        features,
    )


def _check_alike(key: str, input: Recording, desired: Recording) -> None:
    for what, one, other in (
        ("samples", len(input.values), len(desired.values)),
        ("samples a second", input.sample_rate, desired.sample_rate),
        ("s as their first time", input.start, desired.start),
    ):
        if one is not None and other is not None and one != other:
            raise InputError(
                f"signals.{key} and signals.desired_file have {one:.12g} and {other:.12g} "
                f"{what}; they must cover the same samples"
            )
