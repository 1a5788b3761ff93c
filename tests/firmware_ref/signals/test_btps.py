import pytest

from firmware_ref.signals.btps import btps_factor


@pytest.mark.parametrize(("celsius", "factor"), [(20, 1.102), (22, 1.091), (37, 1.0)])
def test_factor_matches_the_standard_table(celsius, factor):
    assert btps_factor(celsius) == pytest.approx(factor, abs=0.001)


def test_dry_air_takes_up_more_vapour():
    assert btps_factor(22, humidity_pct=0) == pytest.approx(310 / 295 * 760 / 713)


@pytest.mark.parametrize("gas", [(72, 760, 50), (22, 101.3, 50), (22, 760, 150)])
def test_other_units_are_refused(gas):
    with pytest.raises(ValueError, match="must be"):
        btps_factor(*gas)
