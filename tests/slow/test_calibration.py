import pytest

from tests.slow import calibration


@pytest.mark.slow
@pytest.mark.parametrize("program", calibration.PROGRAMS)
def test_true_values_have_uniform_ranks(program):
    p_value = calibration.smallest_p_value(calibration.run(program))
    assert p_value > 0.05 / len(calibration.PROGRAMS)


@pytest.mark.slow
@pytest.mark.parametrize("row", calibration.INTEGRATED)
def test_they_do_under_quadrature_too(row):
    p_value = calibration.smallest_p_value(calibration.run(row))
    assert p_value > 0.05 / len(calibration.INTEGRATED)
