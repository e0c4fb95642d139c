"""A posterior's figures as plain values, for strict JSON."""

import dataclasses
import math
from typing import Any

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.posterior import BasePosterior, Posterior, ProcessPosterior, Quantity
from rhobar.records.quote import Quote
from rhobar.records.verdicts import IdealModel
from rhobar.report import content
from rhobar.report.claims import CLAIMS, Claim, claims
from rhobar.report.command import command
from rhobar.report.figures import UNMEASURED, Figure, figures, measure_labels
from rhobar.report.findings import corrections_in_force
from rhobar.report.posterior_figures import of_draws
from rhobar.report.targets import Target, chosen_target
from rhobar.report.verdict import opening
from rhobar.targets import is_pure

_OUTPUTS = ("efficiencies", "pairs", "dark_rates", "scatter")  # null, and not absent, if unused


def record(post: BasePosterior, target: object = None, with_pairs: bool = True) -> dict[str, Any]:
    """Every key is always there. What does not apply, or is not finite, is None.

    The pairs of a long log take long to draw, so they can be left as None.
    """
    data, fit, check = post.data, post.fit, post.prior_check
    chosen, found = chosen_target(post, target), post.imperfections
    quotes, checks = figures(post, chosen), content.verdicts(post, chosen)
    fidelity = quotes["fidelity"].value if chosen else None
    own, others = _of_draws(post, post.draws, chosen, quotes), {}
    if check is not None and post.prior_sensitive and check.draws is not None:
        others = _of_draws(post, check.draws, chosen, quotes)
    outputs = (name for name in post.apparatus if with_pairs or name != "pairs")
    word, text, _ = opening(post, chosen, quotes, checks)
    document: dict[str, Any] = _plain(
        {
            "file": data.name,
            "dims": data.subsystems,
            "converged": post.diagnostics.converged,
            "target": chosen and {"name": chosen.name, "nearest": chosen.nearest},
            "verdict": word,
            "verdict_text": text,
            "quotes": dict.fromkeys(measure_labels(post))
            | {key: _quote(each) for key, each in quotes.items()},
            **dict.fromkeys(key for key in measure_labels(post) if key != "measured_chsh"),
            **own,
            **dict.fromkeys(CLAIMS if isinstance(post, Posterior) else ()),
            **{key: _claim(each) for key, each in claims(post).items()},
            "unbiased_fidelity": {"mean": fidelity.unclipped, "std": fidelity.std}
            if chosen and fidelity and is_pure(chosen.state)
            else None,
            "quoted_fidelity": chosen and _quoted_fidelity(fidelity),
            "trace_distance_deviation": content.trace_distance_deviation(post),
            **(_process(post, quotes) if isinstance(post, ProcessPosterior) else _state(post)),
            "settings": data.labels,
            "detectors": data.detector_names,
            **dict.fromkeys(_OUTPUTS),
            **{name: _figures(post._output(name)) for name in outputs},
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
            "verdicts": [each._asdict() for each in checks],
            "circular": data.circular,
            "notes": content.notes(post),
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


def _process(post: ProcessPosterior, quotes: dict[str, Figure]) -> dict[str, Any]:
    average = quotes.get("average_gate_fidelity")
    return {
        "quoted_average_gate_fidelity": average and _figures(average.value),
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
    """One that the counts cannot decide has even odds."""
    value = float(claim.probability or 0.5)
    return {"value": value, "rests_on_prior": claim.is_unproven, "text": claim.text}


def _quote(figure: Figure) -> dict[str, Any]:
    if (value := figure.value) is None:
        return dict.fromkeys(("mean", "std", "interval", "budget", "untested")) | {
            "text": figure.text
        }
    return {
        "mean": value.mean,
        "std": value.std,
        "interval": value.interval(0.9),
        "budget": value.budget,
        "untested": value.untested,
        "text": figure.text,
    }


def _quoted_fidelity(value: Quote | None) -> dict[str, Any]:
    if value is None:
        reason = "The measurements do not span the target."
        return {"mean": None, "std": None, "kind": UNMEASURED, "reason": reason}
    return {
        "mean": value.mean,
        "std": value.std,
        "kind": "unbiased",
        "reason": "It needs no prior.",
    }


def _of_draws(
    post: BasePosterior, draws: ComplexArray, target: Target | None, quotes: dict[str, Figure]
) -> dict[str, Any]:
    found = of_draws(post, draws, target).items()
    return {key: _figures(Quantity(each)) for key, each in found if key in quotes}


def _ideal(ideal: IdealModel, target: Target | None) -> dict[str, Any]:
    return {
        "deviance": ideal.deviance,
        "degrees_of_freedom": ideal.degrees_of_freedom,
        "fidelity": target and _figures(Quantity(measures.fidelity(ideal.draws, target.state))),
        "purity": _figures(Quantity(measures.purity(ideal.draws))),
    }


def _figures(value: Quantity | Quote | None) -> dict[str, Any] | None:
    return None if value is None else {"mean": value.mean, "std": value.std}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
