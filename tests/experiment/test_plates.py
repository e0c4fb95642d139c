"""The handedness of waveplates, and angles that carry their own unit."""

import math
from dataclasses import replace

import numpy as np
import pytest

import rhobar
from rhobar import Experiment, InputError, waveplate_basis
from support.states import lopsided_state

PLATES = {"unit": "deg", "order": "quarter-half"}
ANGLES = [(0, 0), (22.5, 45), (22.5, 0), (10, 70)]


class Angle:
    """As astropy's quantities, it is an array that loses its unit in silence."""

    def __init__(self, radians, method):
        self.radians = radians
        setattr(self, method, self._in)

    def __array__(self, dtype=None, copy=None):
        return np.array(self.radians)

    def _in(self, unit):
        return {"rad": self.radians, "deg": math.degrees(self.radians)}[unit]


@pytest.mark.parametrize("method", ["to_value", "m_as"])
@pytest.mark.parametrize("unit", ["deg", "rad"])
def test_an_angle_with_a_unit_is_converted(method, unit):
    half, quarter = Angle(0.3, method), Angle(1.1, method)
    found = waveplate_basis(half=half, quarter=quarter, unit=unit, order="quarter-half")
    expected = waveplate_basis(half=math.degrees(0.3), quarter=math.degrees(1.1), **PLATES)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("circular", ["H-iV", "H+iV"])
@pytest.mark.parametrize(("handedness", "phase"), [("H-iV", -1j), ("H+iV", 1j)])
def test_the_handedness_is_what_is_transmitted_whatever_r_is(circular, handedness, phase):
    ket = waveplate_basis(half=22.5, quarter=0, circular=circular, handedness=handedness, **PLATES)[
        0
    ]
    assert ket[1] / ket[0] == pytest.approx(phase)


def test_a_wrong_handedness_is_named():
    with pytest.raises(InputError, match="handedness: expected 'H-iV' or"):
        waveplate_basis(half=0, quarter=0, handedness="left", **PLATES)


def test_an_experiment_keeps_the_handedness_of_its_plates(tmp_path):
    options = {"handedness": "H-iV", "retardances": [184, 87], **PLATES}
    bases = [waveplate_basis(half=half, quarter=quarter, **options) for half, quarter in ANGLES]
    rho = lopsided_state(2)
    counts = [np.einsum("oi,ij,oj->o", b.conj(), rho, b).real * 1e4 // 1 for b in bases]
    plain = Experiment.from_bases([[each] for each in bases], counts)
    plates = {"plate_angles": [ANGLES], "plate_order": "quarter-half", "retardances": [184, 87]}
    with pytest.raises(InputError, match="the plates do not give"):
        replace(plain, circular="H+iV", **plates)
    data = replace(plain, circular="H+iV", handedness="H-iV", **plates)
    data.write(tmp_path / "a.json")
    assert rhobar.read(tmp_path / "a.json") == data
    # The plates' errors follow the plates, and a target's letters follow the name of R.
    found = rhobar.quote(data, "fidelity", "R", angle_error=1)
    same = rhobar.quote(replace(plain, circular="H-iV", **plates), "fidelity", "L", angle_error=1)
    assert (found.mean, found.std) == pytest.approx((same.mean, same.std))
    assert found.mean == pytest.approx(0.5 + rho[1, 0].imag, abs=0.003)


def test_the_kwiat_library_s_plates_have_the_other_handedness_from_its_r():
    kwiat = pytest.importorskip("QuantumTomography")
    theirs = kwiat.getWavePlateBasis(0.3, 1.1)
    options = {"quarter": 0.3, "half": 1.1, "unit": "rad", "order": "quarter-half"}
    ours = waveplate_basis(circular="H+iV", handedness="H-iV", **options)
    np.testing.assert_allclose(np.abs(theirs @ ours.conj().T), np.eye(2), atol=1e-12)
    assert abs(np.vdot(theirs[0], waveplate_basis(circular="H+iV", **options)[0])) < 0.9
