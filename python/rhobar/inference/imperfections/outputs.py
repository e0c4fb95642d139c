"""What draws say of the imperfections: each one's size, and the share of unpaired light."""

from collections.abc import Mapping

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.faults import fault_named, in_words
from rhobar.inference.imperfection_kinds import KINDS, beyond_belief
from rhobar.inference.imperfections.terms import amount_is_measured, unpaired_bases
from rhobar.inference.model import Model
from rhobar.records.outputs import Output

AT_LEAST = "at least; light that is polarised as the pairs are would add to it"
_DOUBTED = 0.16  # the share of draws that may lie within a limit that is said to be passed
_LEAST_SHARE = -0.05


def imperfection_outputs(
    model: Model,
    data: BaseExperiment,
    states: ComplexArray,
    unknowns: FloatArray,
    random: np.random.Generator,
) -> tuple[list[Output], dict[str, FloatArray]]:
    """The descriptions, and the values by name. The first axis of each array is the draw."""
    outputs, values = [], {}
    for term in (each for each in model.terms if each.name in KINDS):
        own = term.size * unknowns[:, model.places[term.name]]
        values[term.name] = np.full(len(own), term.size)
        if term.found is not None:
            values[term.name] *= term.found(random.uniform(size=len(own)))
        elif term.typical:
            values[term.name] = np.sqrt(np.mean(own**2, axis=1))
        fault = fault_named(term.name)
        outputs.append(Output(term.name, fault.title, fault.unit))
        if term.name == "unpaired":
            values["unpaired_errors"] = 100 * _unpaired_shares(model, data, states, own)
            note = "" if amount_is_measured(model, data) else AT_LEAST
            outputs.append(
                Output("unpaired_errors", "Unpaired singles", "percent", ("party",), note)
            )
    return outputs, values


def _unpaired_shares(
    model: Model, data: BaseExperiment, states: ComplexArray, errors: FloatArray
) -> FloatArray:
    """Where the counts fix only a traceless Δ, the least share f for which f ρ + Δ is positive."""
    bases, shares = unpaired_bases(model, data), []
    parts = np.split(errors, np.cumsum([len(each) for each in bases])[:-1], axis=1)
    dims = [each.shape[-1] for each in model.effects]
    for party, (basis, own) in enumerate(zip(bases, parts, strict=True)):
        if amount_is_measured(model, data):
            shares.append(own[:, -1] / np.maximum(1 + own[:, -1], 1e-3))
            continue
        values, vectors = np.linalg.eigh(measures.reduced_state(states, dims, model.inputs + party))
        scaled = vectors / np.sqrt(np.maximum(values, 1e-12))[:, np.newaxis]
        relative = scaled.conj().swapaxes(1, 2) @ np.tensordot(own, basis, 1) @ scaled
        shares.append(np.minimum(-np.linalg.eigvalsh(relative)[:, 0], 1))
    return np.stack(shares, axis=1)


def found_sizes(values: Mapping[str, FloatArray]) -> dict[str, float]:
    """The mean over the draws, for each imperfection among these outputs."""
    return {name: float(values[name].mean()) for name in KINDS if name in values}


def too_large(model: Model, values: Mapping[str, FloatArray]) -> tuple[str, ...]:
    """A phrase for each inferred imperfection that no working apparatus has."""
    names = [term.name for term in model.terms if term.is_inferred] + [
        "scatter"
    ] * model.excess_noise
    least = {name: float(np.quantile(values[name], _DOUBTED)) for name in names}
    found = [
        in_words(name, values[name].mean()) for name in beyond_belief(least, model.typical_count)
    ]
    shares = values.get("unpaired_errors")
    if shares is not None and np.quantile(shares, 0.99, axis=0).min() < 100 * _LEAST_SHARE:
        found.append("efficiencies that are off enough to make unpaired light negative")
    return tuple(found)
