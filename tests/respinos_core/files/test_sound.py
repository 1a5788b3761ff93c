"""Sound files in the usual rates and formats."""

import io

import numpy as np
import pytest
import soundfile

from respinos_core.files.sound import open_sound
from respinos_core.files.text import FileTooLarge, UnreadableFile


def wav(fs_hz, subtype="PCM_16", gains=(1,)):
    stream = io.BytesIO()
    tone = 0.5 * np.sin(2 * np.pi * 440 * np.arange(fs_hz) / fs_hz)
    soundfile.write(stream, np.outer(tone, gains), fs_hz, subtype, format="WAV")
    stream.seek(0)
    return stream


@pytest.mark.parametrize(
    ("fs_hz", "subtype", "gains"),
    [
        (8_000, "ULAW", (1,)),
        (8_000, "ALAW", (1,)),
        (8_000, "GSM610", (1,)),
        (11_025, "PCM_U8", (1,)),
        (44_100, "PCM_24", (1, 1)),
        (48_000, "FLOAT", (1, -1)),
        (96_000, "PCM_32", (0.2, 1.8)),
    ],
)
def test_tone_keeps_its_pitch_and_level(fs_hz, subtype, gains):
    with open_sound(wav(fs_hz, subtype, gains)) as sound:
        samples = sound.read(max_s=2)[:fs_hz]
    assert sound.fs_hz == fs_hz
    assert np.abs(np.fft.rfft(samples)).argmax() == 440
    assert samples.std() == pytest.approx(0.5 / np.sqrt(2), rel=0.1)


def test_sound_past_the_limit_is_refused():
    with open_sound(wav(8_000)) as sound, pytest.raises(FileTooLarge, match=r"0\.5 s"):
        sound.read(max_s=0.5)


@pytest.mark.parametrize("content", [b"", b"t,flow\n0,1\n", wav(8_000).read(30)], ids=str)
def test_other_file_is_refused(content):
    with pytest.raises(UnreadableFile, match="not a WAV"), open_sound(io.BytesIO(content)):
        pass
