import json

import numpy as np
import pytest

from device_sim.lungs import LUNGS, forced_blow
from respinos_core.clinical.manoeuvre import assess
from respinos_core.protocol.spirometry import read_spirometry
from tests.support.blows import blow_body, fev1_l, hesitant, volumes


def assessed(**how):
    return assess(read_spirometry(blow_body(**how)))


def test_values_come_from_the_curve_and_a_disagreement_is_flagged():
    blow = assessed(FEV1=3.9)
    assert blow.value["FEV1"] == pytest.approx(fev1_l(), abs=0.02)
    assert (blow.device_value["FEV1"], blow.disagreements, blow.verified) == (3.9, ["FEV1"], True)


def test_a_good_blow_has_no_fault_and_no_disagreement():
    blow = assessed(PEF=4.0 / 0.6, ratio=81)
    assert (blow.faults, blow.disagreements) == ([], [])


@pytest.mark.parametrize(
    ("curve", "fault"),
    [([], "no_curve"), ([0, 2, 4], "unusable_curve"), ([1] * 300, "unusable_curve")],
)
def test_without_a_usable_curve_the_devices_values_stand_unverified(curve, fault):
    blow = assessed(curve=curve, FEV1=3.0)
    assert (blow.verified, blow.faults) == (False, [fault])
    assert blow.value == {"FVC": 4.0, "FEV1": 3.0, "ratio": 75}


@pytest.mark.parametrize(
    ("curve", "faults"),
    [
        (hesitant(), ["hesitation"]),
        (volumes(seconds=3), ["no_plateau"]),
        (volumes(tau_s=6, seconds=14), ["no_plateau"]),
        (volumes(tau_s=6, seconds=15.5), []),
        (np.minimum(volumes(), 2.5), ["closure_in_first_second"]),
        (np.minimum(volumes(), 3.6), ["closure"]),
        (np.append(volumes(), np.linspace(4, -0.1, 150)), []),
        (np.append(volumes(), np.linspace(4, -0.4, 150)), ["not_full"]),
        (np.append(volumes(seconds=2), np.linspace(3.85, 0, 150)), ["closure", "no_plateau"]),
    ],
)
def test_faults_are_those_of_the_standard(curve, faults):
    assert assessed(curve=curve).faults == faults


@pytest.mark.parametrize("lungs", LUNGS.values())
@pytest.mark.parametrize(
    ("effort", "faults"),
    [("good", []), ("hesitant", ["hesitation"]), ("cough", ["cough"]), ("weak", ["weak_start"])],
)
def test_simulated_efforts_are_told_apart(lungs, effort, faults):
    flow = forced_blow(lungs, 100, effort, breath_in=False)
    assert assessed(curve=np.cumsum(flow) / 100).faults == faults


def test_a_flow_peak_that_the_volumes_do_not_bear_out_is_not_believed():
    body = blow_body(PEF=12)
    body["graph"]["XY"] = [[0.1, 12]]
    blow = assess(read_spirometry(body))
    assert blow.value["PEF"] == pytest.approx(4.0 / 0.6, rel=0.1)
    assert blow.disagreements == ["PEF"]


def test_the_ats_curves_give_their_published_values(data_dir):
    hesitant_curves = set()
    for name, known in json.loads((data_dir / "spirometry/expected.json").read_text()).items():
        samples = np.loadtxt(data_dir / f"spirometry/{name}.csv.gz", delimiter=",", skiprows=1)[
            :, 1
        ]
        graph = {"timeseries": samples.tolist()}
        if known["column"] == "flow":
            volume = (np.cumsum(samples) - samples / 2)[::5] / 500
            graph = {"timeseries": volume.tolist(), "XY": np.c_[volume, samples[::5]].tolist()}
        said = {"FVC": known.get("fvc_l"), "FEV1": known["fev1_l"], "PEF": known["pef_l_s"]}
        blow = assess(read_spirometry({"value": said, "graph": graph}))
        assert (blow.verified, blow.disagreements) == (True, []), name
        for key, published in blow.device_value.items():
            assert blow.value[key] == pytest.approx(published, rel=0.01, abs=0.02), (name, key)
        hesitant_curves |= {name} if "hesitation" in blow.faults else set()
    # The sixth, ats26_15, is at the limit.
    assert hesitant_curves - {"ats26_15"} == {f"ats24_{n:02}" for n in (7, 8, 10, 13, 14)}
