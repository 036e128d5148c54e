"""Audio files."""

import re
from pathlib import Path
from typing import TypeGuard

from ....support.errors import InputError, reading
from ..tables.arrays import check_finite
from ..tables.limits import MAX_VALUES, check_limit
from ..tables.reader import TABLE_FORMATS
from ..tables.recognition import UnreadFormat, kind_of
from ..tables.text import check_file
from .series import Series

TABLE_OR_AUDIO = (
    f"{TABLE_FORMATS}; or audio as WAV (PCM, float, A-law, µ-law, ADPCM or GSM), "
    "FLAC, AIFF, Ogg or MP3"
)

_WAV_CODEC = re.compile(rb"RIFF.{4}WAVE.*?fmt .{4}(..)", re.DOTALL)
# libsndfile supports these codecs, so a file that uses one and cannot be opened is damaged.
_PLAIN_CODECS = (1, 3, 0xFFFE)


def is_audio(source: object) -> TypeGuard[Path]:
    """Return whether ``source`` is an audio file."""
    return isinstance(source, Path) and kind_of(source) == "audio"


def read_audio(path: Path) -> Series:
    """Read audio with one column per channel. Integer samples are scaled to a full scale of 1."""
    import soundfile

    check_file(path)
    with reading(path, "audio"):
        try:
            audio = soundfile.SoundFile(path)
        except soundfile.LibsndfileError:
            with path.open("rb") as file:
                found = _WAV_CODEC.match(file.read(4096))
            if found and (codec := int.from_bytes(found[1], "little")) not in _PLAIN_CODECS:
                raise UnreadFormat(path, f"a WAV file with the codec 0x{codec:04X}") from None
            raise
        with audio:
            check_limit(path, audio.frames * audio.channels, MAX_VALUES, "samples")
            # The number of frames must be given for a codec that cannot seek, such as GSM.
            values = audio.read(audio.frames, dtype="float64", always_2d=True)
    if not values.size:
        raise InputError(f"{path} has no samples. Check that it is the right file.")
    check_finite(path, values, gaps=True)
    return Series(values, sample_rate=float(audio.samplerate), is_audio=True)
