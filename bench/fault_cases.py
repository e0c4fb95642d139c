"""Each fault on each layout that can show it, at a size that the ideal model plainly misfits."""

from dataclasses import replace
from typing import Any, NamedTuple

from channels import Rig
from flawed_lab import Lab
from mishaps import FORMS, TYPOS

PROJECTORS = "HVDARL"


class Layout(NamedTuple):
    title: str
    apparatus: Lab | Rig
    qubits: int
    is_costly: bool = False


LAYOUTS = {
    "36": Layout("36 projectors", Lab(PROJECTORS, 7.5e5, singles=False), 2),
    "nine": Layout("Nine settings", Lab(pairs=7.5e5, singles=False), 2),
    "singles": Layout("Nine settings with singles", Lab(pairs=7.5e5), 2),
    "three": Layout("Three qubits", Lab(pairs=1e7, singles=False), 3),
    "gate": Layout("One-qubit gate, 6 inputs, 3 bases", Rig(photons=3e4), 1),
    "gate-36": Layout(
        "One-qubit gate, 6 inputs, 6 projectors", Rig(PROJECTORS, PROJECTORS, 3e4), 1
    ),
    "gate2": Layout("Two-qubit gate, 16 inputs, 9 bases", Rig("HVDL", photons=3e4), 2, True),
    "gate2-324": Layout("Two-qubit gate, 36 inputs, 9 bases", Rig(photons=3e4), 2, True),
    "gate2-576": Layout(
        "Two-qubit gate, 16 inputs, 36 projectors", Rig("HVDL", PROJECTORS, 3e4), 2, True
    ),
}


class Case(NamedTuple):
    """`causes` are the names that count as right, and there are none if the model has no term."""

    title: str
    causes: tuple[str, ...]
    sizes: dict[str, Any]
    layout: Layout

    def variant(self, number: int) -> dict[str, Any]:
        """The trials take the forms of a wander, or the kinds of wrong count, in turn."""
        if "wrong_count" in self.causes:
            return {"wrong_count": (*TYPOS, 1.3)[number % 4]}
        is_slow = any(each.endswith("wander") for each in self.causes)
        return {"form": FORMS[number % len(FORMS)]} if is_slow else {}

    def apparatus(self, number: int) -> Lab | Rig:
        return replace(self.layout.apparatus, **self.sizes, **self.variant(number))


def _cases(name: str, title: str, causes: str, layouts: str, **sizes: float) -> dict[str, Case]:
    return {
        f"{name}.{each}": Case(title, tuple(causes.split()), sizes, LAYOUTS[each])
        for each in layouts.split()
    }


_STATES = "36 nine singles three"
_WANDER = "phase_wander wander"
_TILT = "misalignment"
CASES = {
    **_cases("unpaired", "Unpaired light, 5%", "unpaired", "singles", unpaired=0.05),
    **_cases("misalignment", "Analysers, 0.03 rad", _TILT, "36", misalignment=0.03),
    **_cases("plates", "Plate zeros 1°, retardances 3°", _TILT, "36", offset=1, retardance=3),
    **_cases("throughput", "Throughput, 4%", "throughput", _STATES, throughput=0.04),
    **_cases("imbalance", "Detectors 15% apart", "imbalance", "nine three", imbalance=0.1),
    **_cases("pairing", "Pairing, 3%", "pairing", "singles", pairing=0.03),
    **_cases("drift", "Drift, 3%", "drift", "36", drift=0.03),
    **_cases("rate", "Rate wanders, 3%", "rate_wander", "36", rate_wander=0.03),
    **_cases("phase", "Phase wanders, 0.1 rad", _WANDER, _STATES, phase_wander=0.1),
    **_cases("wander", "Polarisation wanders, 0.04 rad", _WANDER, _STATES, wander=0.04),
    **_cases("wrong", "One wrong count", "wrong_count", _STATES),
    **_cases("scatter", "Scatter, 3%", "scatter", "nine singles three", scatter=0.03),
    **_cases("inputs", "Preparations, 0.03 rad", _TILT, "gate gate2-324", preparation_error=0.03),
    **_cases("analysers", "Analysers, 0.03 rad", _TILT, "gate-36 gate2-576", analyser_error=0.03),
    **_cases("brightness", "Brightness, 3%", "brightness", "gate-36 gate2-576", brightness=0.03),
    **_cases("phase", "Phase wanders, 0.06 rad", _WANDER, "gate gate2", phase_wander=0.06),
    **_cases("wrong", "One wrong count", "wrong_count", "gate gate2"),
    **_cases("noise", "Noise grows by 20%", "", "36 nine", noise_growth=0.2),
    **_cases("dip", "The beam dips by 20% for three rows", "", "36", dip=0.2),
    **_cases("fading", "One detector fades by 15%", "", "nine", fading=0.15),
    **_cases("saturation", "Counters saturate by 10%", "", "36 nine", saturation=0.1),
    **_cases("light", "Room light of 10% in three rows", "", "36 nine", room_light=0.1),
    **_cases("leakage", "Leakage, 3%", "", "36 nine", leakage=0.03),
}
