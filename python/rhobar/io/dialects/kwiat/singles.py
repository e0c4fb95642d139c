"""Decide whether a Kwiat file's singles can be used, and put them in the order A0, A1, B0, B1.

The library needs singles only for accidentals, so files hold all sorts in those columns. Doubtful
ones are left out, with a warning, unless the result was asked to depend on them. The library reads
A0, B0, A1, B1, while its own example holds A0, A1, B0, B1. An order here is a tuple whose entry
2 × party + outcome is the column of that detector.
"""

import re
from dataclasses import dataclass

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray, IntArray
from rhobar.errors import InputError
from rhobar.experiment.labelled import detector_names
from rhobar.io.dialects.kwiat.record import Record, number_analysers, require_whole
from rhobar.messages import Doubt, message_of, named, the_option, to_paste

Order = tuple[int, ...]

# The lead in chi-squared that an order needs over its rivals: odds of about e¹⁰.
_DECISIVE_LEAD = 20.0
# Background in the singles makes every order misfit, and can favour a wrong one by a few times.
_MISFIT_MARGIN = 15.0


def usable_singles(record: Record, option: object, *, are_needed: bool) -> FloatArray | None:
    """The singles, or None. `option` is the user's `singles_order`."""
    if not record.singles.any():
        record.notes.append("No singles are recorded.")
        return None
    if record.parties == 1:
        record.notes.append("The singles are unused, because there is one qubit.")
        return None
    has_order = record.has_two_detectors and not record.are_singles_named
    given = parse_order(option, record.parties) if has_order and option is not None else None
    try:
        require_whole(record, record.singles)
        singles = record.singles[:, _order(record, given)] if has_order else record.singles
        _require_coincidences_included(record, singles)
    except InputError as doubt:
        if are_needed or given is not None:
            raise
        record.notes.append(Doubt("The singles were left out. " + message_of(doubt) + "."))
        return None
    return singles


def _order(record: Record, given: Order | None) -> Order:
    evidence = weigh_orders(record.singles, record.counts, number_analysers(record.kets))
    supported, comparison = evidence.supported, evidence.comparison()
    support = "support" if evidence.is_firm else "favour, though not decisively"
    if given is not None:
        order = given
        if supported is None:
            verdict = "as given; the data do not tell the orders apart"
        elif supported == given:
            verdict = f"as given, which the data {support}"
        else:
            verdict = f"as given, but {describe_order(supported)} is what the data {support}"
    elif supported is not None:
        order, verdict = supported, f"which the data {support}"
    elif evidence.orders_agree:
        order = tuple(range(2 * record.parties))
        verdict = "though the columns are so alike that the data do not tell the orders apart"
    else:
        raise InputError(
            f"{record.places[0]}: the data do not show which detector each column of singles "
            f"belongs to ({comparison}); name the columns with " + the_option("singles_order")
        )
    note = f"Singles were read as {describe_order(order)}, {verdict} ({comparison})."
    if given is None and not evidence.is_firm:
        note = Doubt(
            f"{note} Check the order, and state it with "
            + to_paste("singles_order", describe_order(order))
            + "."
        )
    elif given is not None and supported not in (None, given) and evidence.is_firm:
        note = Doubt(note)
    record.notes.append(note)
    return order


def _require_coincidences_included(record: Record, singles: FloatArray) -> None:
    least = record.counts
    if record.has_two_detectors:
        parties = range(record.parties)
        least = np.hstack([coincidences_of(least, party).sum(axis=2) for party in parties])
    record.refuse(
        singles < least, singles, "a detector's singles must be at least its coincidences"
    )


def describe_order(order: Order) -> str:
    """Name the detectors column by column, as `singles_order` takes them."""
    names = detector_names((2,) * (len(order) // 2))
    return ",".join(names[detector] for detector in np.argsort(order))


def parse_order(option: object, parties: int) -> Order:
    """Turn the option `singles_order`, such as "A0,B0,A1,B1", into an order."""
    names = list(detector_names((2,) * parties))
    text = " ".join(map(str, option)) if isinstance(option, list | tuple) else str(option)
    given = re.findall(r"[A-Z][0-9]|[^\s,]", text.upper())
    if sorted(given) != names:
        raise InputError(
            named("singles_order")
            + f" must name each of {','.join(names)} once, in the order of the "
            f"file's columns; got {brief(option)}"
        )
    return tuple(given.index(name) for name in names)


def _candidates(parties: int) -> list[Order]:
    by_party = tuple(range(2 * parties))
    by_outcome = tuple(party + parties * outcome for party in range(parties) for outcome in (0, 1))
    # Beyond two qubits the library's accidental correction puts the earlier parties last.
    earlier = [2 * j + outcome for j in range(parties - 1, 1, -1) for outcome in (0, 1)]
    return list(dict.fromkeys([by_party, by_outcome, (*earlier, 0, 2, 1, 3)]))


def coincidences_of(counts: FloatArray, party: int) -> FloatArray:
    """Arrange two-detector counts as (settings, this party's outcome, the others' outcomes)."""
    split = counts.reshape(len(counts), 2**party, 2, -1)
    return split.swapaxes(1, 2).reshape(len(counts), 2, -1)


def _signalling(singles: FloatArray, analyser: IntArray) -> tuple[float, int]:
    """Chi-squared for the split between a party's detectors depending on its own basis alone."""
    totals = singles.sum(axis=1)
    first, both = np.bincount(analyser, singles[:, 0]), np.bincount(analyser, totals)
    share = (first / np.maximum(both, 1))[analyser]
    variance = np.maximum(totals * share * (1 - share), 1)
    chi_squared = np.sum((singles[:, 0] - totals * share) ** 2 / variance)
    return float(chi_squared), len(totals) - len(both)


def _heralding(singles: FloatArray, coincidences: FloatArray) -> tuple[float, int]:
    """Chi-squared for singles being coincidences over the other detectors' efficiencies."""
    observed = singles.ravel()
    design = coincidences.reshape(len(observed), -1)
    gain = observed.sum() / max(design.sum(), 1)
    # The coincidences are the rarer events, so their noise sets the error.
    error = np.sqrt(np.maximum(np.maximum(design.sum(axis=1), observed / max(gain, 1)), 1))
    error *= max(gain, 1)
    inverse_efficiencies, _, rank, _ = np.linalg.lstsq(
        design / error[:, None], observed / error, rcond=None
    )
    residuals = (observed - design @ inverse_efficiencies) / error
    return float(residuals @ residuals), len(observed) - int(rank)


@dataclass(frozen=True)
class Evidence:
    """What the counts say about the order. `misfits` holds each order's chi-squared, best first."""

    misfits: dict[Order, float]
    supported: Order | None
    is_firm: bool  # whether the support holds whatever the background
    orders_agree: bool

    def comparison(self) -> str:
        """The misfits, for a note or a message."""
        parts = [
            f"{misfit:,.0f} for {describe_order(order)}"
            if np.isfinite(misfit)
            else f"fewer singles than coincidences for {describe_order(order)}"
            for order, misfit in self.misfits.items()
        ]
        return "chi-squared " + "; ".join(parts)


def weigh_orders(singles: FloatArray, counts: FloatArray, analysers: IntArray) -> Evidence:
    """Compare the orders in use. `analysers[setting, party]` numbers each party's bases from 0."""
    parties = analysers.shape[1]
    orders = _candidates(parties)
    tests = {order: _tests(singles[:, order], counts, analysers) for order in orders}
    # The first test holds whatever the background, so it decides alone if it can.
    for used in (1, 2):
        totals = {order: tests[order][:used].sum(axis=0) for order in orders}
        ranked = sorted((float(totals[order][0]), order) for order in orders)
        (misfit, best), (rival_misfit, _) = ranked[:2]
        excess = max(misfit - float(totals[best][1]), 0)
        is_decided = rival_misfit > misfit + _DECISIVE_LEAD + _MISFIT_MARGIN * excess
        if is_decided:
            break
    return Evidence(
        misfits={order: misfit for misfit, order in ranked},
        supported=best if is_decided else None,
        is_firm=is_decided and used == 1,
        orders_agree=all(_same_rates(singles, singles[:, order]) for order in orders),
    )


def _tests(singles: FloatArray, counts: FloatArray, analysers: IntArray) -> FloatArray:
    """Chi-squared and degrees of freedom, one row per test, for singles as A0, A1, B0, B1."""
    totals = np.zeros((2, 2))
    for party, analyser in enumerate(analysers.T):
        own, coincidences = singles[:, 2 * party : 2 * party + 2], coincidences_of(counts, party)
        totals += [_signalling(own, analyser), _heralding(own, coincidences)]
        if np.any(own < coincidences.sum(axis=2)):
            totals[:, 0] = np.inf
    return totals


def _same_rates(first: FloatArray, second: FloatArray) -> bool:
    """Whether two tables of counts differ by no more than shot noise, cell by cell and in sum."""
    pairs = [(first, second), (first.sum(axis=0), second.sum(axis=0))]
    return all(bool(np.all(np.abs(a - b) <= 5 * np.sqrt(a + b))) for a, b in pairs)
