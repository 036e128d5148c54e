"""Sound files."""

from pathlib import Path

from ....support.errors import InputError
from ....support.tables.arrays import check_finite
from ....support.tables.limits import MAX_VALUES, check_limit
from ....support.tables.text import check_file, extension, reading
from .series import Series


def is_audio(path: Path) -> bool:
    """Whether the extension is that of a sound file."""
    return extension(path) in (".wav", ".wave", ".flac", ".aif", ".aiff", ".ogg")


def read_audio(path: Path) -> Series:
    """One column a channel. Whole-number samples are scaled so that full scale is 1."""
    import soundfile

    check_file(path)
    with reading(path, "audio"), soundfile.SoundFile(path) as sound:
        check_limit(path, sound.frames * sound.channels, MAX_VALUES, "samples")
        values, rate = sound.read(dtype="float64", always_2d=True), float(sound.samplerate)
    if not values.size:
        raise InputError(f"{path} has no samples. Check that it is the right file.")
    check_finite(path, values, gaps=True)
    return Series(values, sample_rate=rate)
