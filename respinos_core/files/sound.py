"""Streams a WAV file as mono blocks between -1 and 1."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from respinos_core.files.samples import Floats
from respinos_core.files.text import FileTooLarge, UnreadableFile, open_bytes

RATES_HZ = (4_000, 384_000)
MAX_CHANNELS = 8
_BLOCK = 1 << 16


class Sound:
    """An open sound file, in any format that libsndfile reads."""

    def __init__(self, file: soundfile.SoundFile) -> None:
        if not RATES_HZ[0] <= file.samplerate <= RATES_HZ[1]:
            raise UnreadableFile(
                f"the sound's rate is {file.samplerate:,} Hz, "
                f"outside {RATES_HZ[0]:,} to {RATES_HZ[1]:,}"
            )
        if file.channels > MAX_CHANNELS:
            raise FileTooLarge(f"the sound has more than {MAX_CHANNELS} channels")
        self._file = file
        self._frames_read = 0
        self.fs_hz = float(file.samplerate)

    @property
    def progress(self) -> float:
        return self._frames_read / max(int(self._file.frames), 1)

    def blocks(self) -> Iterator[Floats]:
        signs = None
        while len(frames := self._read()):
            self._frames_read += len(frames)
            frames = np.clip(np.nan_to_num(frames), -1e6, 1e6)
            if signs is None and frames.any():
                # A channel that is wired the other way round would cancel the rest in the mean.
                products = frames.T @ frames
                signs = np.where(products[products.diagonal().argmax()] < 0, -1.0, 1.0)
            yield (frames if signs is None else frames * signs).mean(axis=1)
        if not self._frames_read:
            raise UnreadableFile("the sound file holds no samples")

    def read(self, max_s: float) -> Floats:
        """The whole sound, which may last up to `max_s`."""
        blocks = []
        for block in self.blocks():
            if self._frames_read > max_s * self.fs_hz:
                raise FileTooLarge(f"the sound lasts more than {max_s:g} s; cut it shorter")
            blocks.append(block)
        return np.concatenate(blocks)

    def _read(self) -> Floats:
        try:
            frames: Floats = self._file.read(_BLOCK, dtype="float64", always_2d=True)
        except soundfile.SoundFileError as error:
            raise UnreadableFile("the sound file is damaged") from error
        return frames


@contextmanager
def open_sound(source: Path | IO[bytes]) -> Iterator[Sound]:
    """Opens a path or a seekable stream. Opening and reading raise `UnreadableFile`."""
    with ExitStack() as stack:
        stream = stack.enter_context(open_bytes(source)) if isinstance(source, Path) else source
        try:
            file = stack.enter_context(soundfile.SoundFile(stream, "r"))
        except (soundfile.SoundFileError, TypeError) as error:
            raise UnreadableFile("the file is not a WAV sound file, or is damaged") from error
        yield Sound(file)
