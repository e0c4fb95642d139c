"""What was corrected for or found wrong in the apparatus, and how far that moved the result."""

import numpy as np

from rhobar import measures
from rhobar.experiment.corrections import corrections, span
from rhobar.faults import fault_named
from rhobar.messages import listed
from rhobar.options.chosen import searches
from rhobar.options.imperfections import AUTO
from rhobar.posterior import BasePosterior, ProcessPosterior
from rhobar.posterior.base import mean_state
from rhobar.posterior.doubts import unknown_of
from rhobar.posterior.imperfections import faults_among
from rhobar.records.cause import in_sentences
from rhobar.records.outputs import PLATES
from rhobar.records.verdicts import IdealModel


def in_findings(post: BasePosterior) -> set[str]:
    """The outputs that `findings` puts into words."""
    names = faults_among(post.apparatus)
    return {*names, *(f"{name}_errors" for name in (*names, PLATES))}


def corrections_in_force(post: BasePosterior) -> dict[str, tuple[str, str]]:
    """A title and a phrase for each, by the name of its option."""
    options, found = post.options, corrections(post.data)
    found.pop("efficiencies", None)
    if not isinstance(options.efficiencies, str):
        errors = options.efficiency_errors
        margin = "" if errors is None else f" to within {span(np.array(errors))}"
        found["efficiencies"] = (
            "Efficiencies",
            f"{span(np.array(options.efficiencies))}, known{margin}",
        )
    for name in () if options.use_dark else ("dark", "dark_rates"):
        found.pop(name, None)
    if options.source != "constant" or post.data.pairs is not None:
        found.pop("intensity", None)
    elif np.ptp(post.data.time) > 0:
        found["time"] = "Times", f"{span(post.data.time)} s"
    for name, title in (("angle_error", "Plate angles"), ("retardance_error", "Plate retardances")):
        if error := getattr(options, name):
            found[name] = title, f"uncertain by {error:g}°"
    return found


def has_added_scatter(post: BasePosterior) -> bool:
    return post.scatter is not None and post.options.noise == "shot"


def term_titles(post: BasePosterior) -> list[str]:
    return [fault_named(name).title.lower() for name in post.imperfections]


def added_terms(post: BasePosterior) -> str:
    """As in "misalignment, drift and excess noise"."""
    return listed(term_titles(post) + ["excess noise"] * has_added_scatter(post))


def fault_sentences(post: BasePosterior) -> list[tuple[str, str]]:
    return [(fault_named(name).title, text) for name, text in post.imperfections.sentences.items()]


def findings(post: BasePosterior) -> list[tuple[str, str]]:
    """Titles and sentences. The first says what was added, and the last what that changed."""
    found = post.imperfections
    rows = fault_sentences(post)
    if (added := added_terms(post)) and post.options.imperfections == AUTO:
        # A file from before causes were weighed has only what was added.
        text = in_sentences(post.causes) or f"The counts call for {added}."
        rows.insert(0, ("Added", f"{text} The error bars carry what the counts show of that."))
    elif searches(post.options):
        rows.insert(0, ("Added", "No imperfection was added to the ideal model."))
    turns_frame = any(fault_named(name).turns_frame for name in found)
    if turns_frame and f"{PLATES}_errors" not in post.apparatus:
        sides = "analysers" + ", or all of its preparations," * isinstance(post, ProcessPosterior)
        frame = f"so {unknown_of(post.data)[0]} is given against their mean"
        rows.append(
            ("Frame", f"No count shows a turn that all of a party's {sides} share, {frame}.")
        )
    if post.ideal is not None:
        rows.append(("Without these", _ideal(post, post.ideal)))
    return rows


def _ideal(post: BasePosterior, ideal: IdealModel) -> str:
    distance = measures.trace_distance(ideal.draws.mean(axis=(0, 1)), mean_state(post))
    freedom = ideal.degrees_of_freedom
    return (
        f"The ideal model has a deviance of {abs(ideal.deviance):.0f}"
        + f" for {freedom} degrees of freedom" * (freedom > 0)
        + f". The faults moved {unknown_of(post.data)[0]} by a trace distance of {distance:.2g}."
    )
