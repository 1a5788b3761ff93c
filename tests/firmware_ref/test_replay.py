import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_ref.replay import cut_into_blocks


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 400), max_size=5), st.sampled_from([1, 24.947, 64, 125, 500]))
def test_blocks_hold_every_sample_once_and_keep_time(cuts, fs_hz):
    samples = np.arange(400.0)
    stretches = [{"ppg": part} for part in np.split(samples, sorted(cuts))]
    blocks = list(cut_into_blocks(stretches, fs_hz, 0.25))
    assert np.concatenate([b.traces["ppg"].samples for b in blocks]).tolist() == samples.tolist()
    assert sum(block.duration_s for block in blocks) == pytest.approx(400 / fs_hz)
    assert max(block.duration_s for block in blocks) <= 0.25 + 1 / fs_hz
