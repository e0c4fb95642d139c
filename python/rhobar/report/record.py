"""A posterior's figures as plain values, for strict JSON."""

import dataclasses
import math
from typing import Any

import numpy as np

from rhobar import measures
from rhobar.posterior import BasePosterior, Posterior, ProcessPosterior, Quantity
from rhobar.records.unbiased import UnbiasedEstimate
from rhobar.records.verdicts import IdealModel
from rhobar.report import content
from rhobar.report.claims import CLAIMS, Claim, claims
from rhobar.report.command import command
from rhobar.report.figures import measure_labels, measure_rows, quoted
from rhobar.report.findings import corrections_in_force
from rhobar.report.quote import Quote
from rhobar.report.targets import Target, chosen_target

_OUTPUTS = ("efficiencies", "pairs", "dark_rates", "scatter")  # null, and not absent, if unused


def record(post: BasePosterior, target: object = None) -> dict[str, Any]:
    """Every key is always there. What does not apply, or is not finite, is None."""
    data, fit, check = post.data, post.fit, post.prior_check
    chosen, found = chosen_target(post, target), post.imperfections
    rows = measure_rows(post, chosen)
    quote = quoted(post, chosen, rows)
    others = {row.key: _figures(row.other) for row in rows if row.other is not None}
    document: dict[str, Any] = _plain(
        {
            "file": data.name,
            "dims": data.subsystems,
            "converged": post.diagnostics.converged,
            "target": chosen and {"name": chosen.name, "nearest": chosen.nearest},
            **dict.fromkeys(measure_labels(post)),
            **{row.key: _figures(row.value) for row in rows},
            **dict.fromkeys(CLAIMS if isinstance(post, Posterior) else ()),
            **{each.key: _claim(each) for each in claims(post, rows)},
            "unbiased_fidelity": quote and _figures(quote.unbiased),
            "quoted_fidelity": quote
            and {
                "mean": quote.value.mean,
                "std": quote.value.std,
                "kind": quote.kind,
                "reason": quote.reason,
            },
            "trace_distance_deviation": content.trace_distance_deviation(post),
            **(_process(post, quote) if isinstance(post, ProcessPosterior) else _state(post)),
            "settings": data.labels,
            "detectors": data.detector_names,
            **dict.fromkeys(_OUTPUTS),
            **{name: _figures(Quantity(draws)) for name, draws in post.apparatus.items()},
            "relative_efficiencies": post.relative_efficiencies,
            "diagnostics": dataclasses.asdict(post.diagnostics),
            "fit": fit
            and {
                "ok": fit.ok,
                "p_value": fit.p_value,
                "deviance": fit.deviance,
                "degrees_of_freedom": fit.degrees_of_freedom,
                "testable": fit.testable,
                "too_large": fit.too_large,
                "slips": fit.slips,
                "uneven_loss": fit.uneven_loss,
                "too_good": fit.too_good,
            },
            "causes": [dataclasses.asdict(each) for each in post.causes],
            "imperfections": {
                name: {"mean": size.mean, "std": size.std, "text": found.sentences.get(name)}
                for name, size in found.items()
            },
            "ideal": post.ideal and _ideal(post.ideal, chosen),
            "corrections": {name: text for name, (_, text) in corrections_in_force(post).items()},
            "prior_sensitive": check and post.prior_sensitive,
            "prior_check": check
            and {
                "prior": check.prior,
                "shift": check.shift,
                "settled": check.settled,
                "resolution": check.resolution,
                **others,
            },
            "free_directions": post.free_directions,
            "verdicts": [each._asdict() for each in content.verdicts(post, chosen)],
            "circular": data.circular,
            "notes": (*data.notes, *post.notes),
            "seed": post.seed,
            "options": dataclasses.asdict(post.options),
            "versions": post.versions,
            "command": command(post, chosen),
        }
    )
    return document


def _state(post: BasePosterior) -> dict[str, Any]:
    assert isinstance(post, Posterior)
    return _parts(post.rho)


def _process(post: ProcessPosterior, quote: Quote | None) -> dict[str, Any]:
    return {
        "quoted_average_gate_fidelity": quote and _figures(quote.average),
        "choi": _parts(post.choi),
        "chi": _parts(post.chi),
        "ptm": _figures(post.ptm),
        "operator_names": post.operator_names,
    }


def _parts(matrix: Quantity) -> dict[str, Any]:
    mean, std = matrix.mean, matrix.std
    return {
        "mean_real": mean.real,
        "mean_imag": mean.imag,
        "std_real": std.real,
        "std_imag": std.imag,
    }


def _claim(claim: Claim) -> dict[str, Any]:
    value, doubt = float(claim.probability), claim.rests_on_prior
    return {"value": value, "rests_on_prior": doubt, "text": claim.text}


def _ideal(ideal: IdealModel, target: Target | None) -> dict[str, Any]:
    return {
        "deviance": ideal.deviance,
        "degrees_of_freedom": ideal.degrees_of_freedom,
        "fidelity": target and _figures(Quantity(measures.fidelity(ideal.draws, target.state))),
        "purity": _figures(Quantity(measures.purity(ideal.draws))),
    }


def _figures(value: Quantity | UnbiasedEstimate | None) -> dict[str, Any] | None:
    return None if value is None else {"mean": value.mean, "std": value.std}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
