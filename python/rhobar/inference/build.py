"""Turns an experiment and its options into a `Model`, or says why they do not go together."""

import math
from functools import reduce

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.limits import MAX_ENTRIES, check_entries
from rhobar.experiment.patterns import watched_effects
from rhobar.experiment.process import Factors, factors_of, subject_of
from rhobar.inference.backgrounds import set_backgrounds
from rhobar.inference.faults import with_named_faults
from rhobar.inference.model import Model
from rhobar.inference.plates import with_plate_errors
from rhobar.messages import named, setting
from rhobar.options.chosen import Options, is_lossy, preserves_trace
from rhobar.options.imperfections import named_sizes


def build_model(data: BaseExperiment, options: Options) -> Model:
    """Raises `InputError` where the options cannot describe the data."""
    factors = factors_of(data)
    _check_size(factors)
    records_loss = _records_loss(data, options)
    if records_loss and data.table.size > MAX_ENTRIES:
        raise InputError(
            f"with every order of coincidence there are {data.table.size:,} counts to fit, and the "
            f"limit is {MAX_ENTRIES:,}; use " + setting("use_singles", False)
        )
    effects = list(data.effects)
    is_folded = data.crosstalk_shots is None and not data.has_joint_crosstalk
    if data.crosstalk is not None and is_folded:
        mixed = zip(data.crosstalk, effects, strict=True)
        effects = [np.einsum("rt,mtij->mrij", matrix, each) for matrix, each in mixed]
    if not records_loss:
        effects = watched_effects(effects, data.detectors)
    exposure = _exposure(data, options)
    model = Model(
        effects=[*factors.effects[: factors.inputs], *effects],
        detectors=data.detectors,
        choices=factors.choices,
        records_loss=records_loss,
        counts=np.empty(0),
        weights=np.empty(0),
        exposure=exposure,
        constant_source=options.source == "constant",
        excess_noise=options.noise == "excess",
        prior=options.prior,
        notes=_notes_on_unused(data, options, records_loss),
        confusions=() if is_folded else _confusions(data),
        preserves_trace=preserves_trace(options),
    )
    counts = model.patterns_of(data.table)
    model.counts = np.nan_to_num(counts)
    model.weights = exposure[:, np.newaxis] * ~np.isnan(counts)
    _set_efficiencies(model, data, options)
    set_backgrounds(model, data, options)
    if data.one_detector and not records_loss and not model.constant_source:
        raise InputError(
            named("source")
            + ": with one detector per party, a free rate for each setting explains any counts "
            f"and leaves nothing for the {subject_of(data)}; use " + setting("source", "constant")
        )
    if options.pair_prior == "flat":
        _set_flat_pair_prior(model)
    _check_counts_are_possible(model, data)
    model = with_plate_errors(model, data, options)
    return with_named_faults(model, data, named_sizes(options.imperfections))


def _confusions(data: BaseExperiment) -> tuple[tuple[FloatArray, bool, int], ...]:
    matrices = data.crosstalk or ()
    if data.crosstalk_shots is not None:
        counted = zip(matrices, data.crosstalk_shots, strict=True)
        matrices = tuple(matrix * shots for matrix, shots in counted)
    return tuple(
        (each, data.crosstalk_shots is not None, math.prod(map(len, matrices[k + 1 :])))
        for k, each in enumerate(matrices)
    )


def _exposure(data: BaseExperiment, options: Options) -> FloatArray:
    """Each setting's share of a constant source. A rate of its own would absorb that."""
    if options.source != "constant":
        return np.ones(data.settings)
    if data.pairs is not None and data.pairs.any():
        return np.asarray(np.maximum(data.pairs, 1e-9) / data.pairs.max())
    return np.asarray(data.time / data.time.max() * (data.intensity / data.intensity.max()))


def _check_size(factors: Factors) -> None:
    """The core tabulates the joint effects of each half of the parties."""
    middle = len(factors.effects) // 2
    for half in (factors.effects[:middle], factors.effects[middle:]):
        distinct = min(len(factors.choices), math.prod(len(each) for each in half))
        check_entries([distinct, *(each[0].size for each in half)], "the table of joint effects")


def _records_loss(data: BaseExperiment, options: Options) -> bool:
    if options.efficiencies == "equal" or data.pair_efficiencies is not None:
        return False
    if is_lossy(
        options
    ):  # A photon that the process lost would have to be told from its partner's.
        return False
    if data.parties == 1:
        return options.use_singles and data.pairs is not None
    if data.one_detector and not isinstance(options.efficiencies, str):
        return False
    return options.use_singles and data.has_all_orders


def _notes_on_unused(data: BaseExperiment, options: Options, records_loss: bool) -> list[str]:
    notes = []
    if data.singles is not None and not records_loss:
        reason = "" if data.has_all_orders else ", as not every lower order was recorded"
        reason = ", as the process is lossy" if is_lossy(options) else reason
        uses = ["accidentals"] * (data.window is not None) + ["dead time"] * (
            data.dead_time is not None
        )
        use = f"serve only to predict {' and '.join(uses)}" if uses else "are not used"
        notes.append(f"Only {data.parties}-fold coincidences are fitted{reason}; singles {use}.")
    if data.window is not None and not data.has_all_orders:
        notes.append("Accidentals that involve an unrecorded order of coincidence are left out.")
    if is_lossy(options) and options.source != "constant":
        notes.append("Each setting has a rate of its own, so only the output states show the loss.")
    if not options.use_dark and (data.dark is not None or data.dark_rates is not None):
        notes.append("Dark counts are not used.")
    return notes


def _set_efficiencies(model: Model, data: BaseExperiment, options: Options) -> None:
    if data.pair_efficiencies is not None:
        channels = data.pair_efficiencies.reshape(data.settings, -1)
        model.weights *= channels / channels.max()
    if options.efficiencies == "equal":
        return
    if isinstance(options.efficiencies, str):
        if data.one_detector and not model.records_loss:
            raise InputError(
                named("efficiencies")
                + f": {options.efficiencies!r} needs singles when each party has one "
                "detector, and coincidences alone fix none; use " + setting("efficiencies", "equal")
            )
        model.efficiencies = options.efficiencies
    elif options.efficiency_errors is not None:
        model.efficiencies = "shared"
        model.calibration_mean = np.array(options.efficiencies)
        model.calibration_deviation = np.array(options.efficiency_errors)
    else:
        known = np.broadcast_to(options.efficiencies, (data.settings, sum(data.detectors)))
        model.known_efficiencies = known
        if not model.records_loss:
            model.weights *= reduce(_row_kron, _by_party(known, data.detectors))


def _by_party(values: FloatArray, detectors: tuple[int, ...]) -> list[FloatArray]:
    """Split a last axis of detectors among the parties."""
    return np.split(values, np.cumsum(detectors)[:-1], axis=-1)


def _row_kron(left: FloatArray, right: FloatArray) -> FloatArray:
    return (left[:, :, np.newaxis] * right[:, np.newaxis, :]).reshape(len(left), -1)


def _set_flat_pair_prior(model: Model) -> None:
    if not model.records_loss or model.weights[:, -1].any():
        model.notes.append("The pair prior plays no part: no unknown number of pairs is lost.")
        return
    model.flat_pair_prior = True
    remedy = "use " + setting("pair_prior", "scale-invariant")
    if model.efficiencies == "known":
        parties = _by_party(model.known_efficiencies, model.detectors)
        for row in np.flatnonzero(~np.any([each.all(axis=1) for each in parties], axis=0)):
            raise InputError(
                named("pair_prior")
                + f": 'flat' can give an improper posterior in row {row + 1}, where "
                f"every party has a detector of efficiency 0; " + remedy
            )
    elif model.efficiencies == "shared":
        # As all efficiencies shrink by ε, their volume and each extra click bring a power of ε,
        # and each free rate takes one away.
        telling = model.counts * np.maximum(model.orders - 1, 0)
        if model.background.size:
            telling = telling * (model.background == 0)
            telling[:, model.dark_patterns] = 0
        rates = 1 if model.constant_source else len(model.counts)
        needed = rates - sum(model.detectors) + 1
        if telling.sum() < needed:
            raise InputError(
                named("pair_prior")
                + f": 'flat' gives an improper posterior here: {rates} settings with "
                f"shared efficiencies need {needed} coincidences that no background explains, and "
                f"all rows together have {telling.sum():.0f}; " + remedy
            )


def _check_counts_are_possible(model: Model, data: BaseExperiment) -> None:
    mixed = np.eye(model.dimension, dtype=np.complex128)[np.newaxis] / model.dimension
    found = model.core.predict(mixed, model.core.start()[np.newaxis], by_pattern=True, threads=1)
    assert found.shares is not None
    means = (found.shares if found.backgrounds is None else found.shares + found.backgrounds)[0]
    for row, pattern in np.argwhere((model.counts > 0) & ~(means > 1e-90)):
        raise InputError(
            f"row {row + 1} ({data.labels[row]}): {model.pattern_name(pattern)} is "
            f"{model.counts[row, pattern]:.0f}, which no state can give with these effects and "
            "efficiencies; if the efficiencies are only relative, pass "
            + setting("use_singles", False)
        )
    if not found.shares.any():
        raise InputError("with these effects and efficiencies, no state can give any count")
