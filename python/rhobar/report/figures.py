"""The one figure that every report gives for each measure, which is its quote, and their words."""

import math
from typing import NamedTuple

from rhobar.experiment.axes import ket_labels
from rhobar.faults import description_of
from rhobar.messages import format_with_error, listed
from rhobar.posterior import BasePosterior, ProcessPosterior
from rhobar.posterior.headlines import bell_pair, quotes_of
from rhobar.records.error_sources import COUNTS
from rhobar.records.quote import Quote
from rhobar.report.targets import Target

UNMEASURED = "unmeasured"
_STATE_LABELS = {
    "fidelity": "Fidelity F{to}",
    "root_fidelity": "Root fidelity √F{to}",
    "purity": "Purity",
    "concurrence": "Concurrence",
    "negativity": "Negativity",
    "chsh": "Largest CHSH value",
    "measured_chsh": "Measured CHSH value S",
    "visibility_zz": "Visibility in {bases[0]}",
    "visibility_xx": "Visibility in {bases[1]}",
    "visibility_yy": "Visibility in {bases[2]}",
    "bell_phase": "Bell phase φ in {pair}, degrees",
    "bloch_x": "Bloch vector, x",
    "bloch_y": "Bloch vector, y",
    "bloch_z": "Bloch vector, z",
}
_PROCESS_LABELS = {
    "fidelity": "Process fidelity F{to}",
    "average_gate_fidelity": "Average gate fidelity{to}",
    "unitarity": "Unitarity",
    "purity": "Purity of the Choi state",
    "uneven_loss": "Loss of the worst input against the best",
}
# A part of an error bar that is this small lengthens it by half a per cent.
_SLIGHT = 0.1
_MOST_NAMED = 3


class Figure(NamedTuple):
    """`value` is None if the settings leave the measure unmeasured."""

    key: str
    label: str
    value: Quote | None

    @property
    def text(self) -> str:
        return UNMEASURED if self.value is None else str(self.value)

    @property
    def name(self) -> str:
        """Within a sentence."""
        words = self.label.partition(" to ")[0].removesuffix(" F")
        return words if words.startswith(("Bell", "Bloch")) else words[0].lower() + words[1:]

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]


def measure_labels(post: BasePosterior) -> dict[str, str]:
    """Of every measure that this kind of result may have."""
    return _PROCESS_LABELS if isinstance(post, ProcessPosterior) else _STATE_LABELS


def figures(post: BasePosterior, target: Target | None) -> dict[str, Figure]:
    found, labels = quotes_of(post, None if target is None else target.state), measure_labels(post)
    words: dict[str, object] = {"to": "" if target is None else f" to {target.label}"}
    if "visibility_zz" in found:
        kets = ket_labels(post.data)
        words["bases"] = ("H/V", "D/A", "R/L") if kets[0] == "HH" else ("ZZ", "XX", "YY")
        if pair := bell_pair(post):
            words["pair"] = f"{kets[pair[0]]} + e^(iφ) {kets[pair[1]]}"
    return {key: Figure(key, labels[key].format(**words), each) for key, each in found.items()}


def chief(found: dict[str, Figure]) -> list[Figure]:
    """Those that a paper would give, as far as they are measured."""
    keys = (
        "fidelity",
        "average_gate_fidelity",
        "unitarity",
        "purity",
        "concurrence",
        "measured_chsh",
    )
    kept = [key for key in keys if key != "purity" or "unitarity" not in found]
    return [found[key] for key in kept if key in found and found[key].value is not None]


def interval_text(value: Quote) -> str:
    """The 90% interval, to the precision of the error bar."""
    return " to ".join(_end_text(each, value) for each in value.interval(0.9))


def _end_text(end: float, value: Quote) -> str:
    """Rounding must not take it past a bound."""
    text, (least, most) = digits_of(end, value.std), value.bounds
    return text if least <= float(text) <= most else f"{end:.4g}"


def digits_of(number: float, std: float) -> str:
    """To the precision of an error bar."""
    return format_with_error(number, std).partition(" ")[0]


def size_text(size: float) -> str:
    """As an error bar is rounded."""
    return format_with_error(0, size).partition("± ")[2]


def budget_text(figure: Figure) -> str:
    """The chief parts of an error bar, or nothing if the counts give it all."""
    assert figure.value is not None
    parts = {
        name: each
        for name, each in figure.value.budget.items()
        if name == COUNTS or each > _SLIGHT * figure.value.std
    }
    if len(parts) < 2:
        return ""
    named = [f"{size_text(each)} from {description_of(name)}" for name, each in parts.items()]
    if len(named) > _MOST_NAMED + 1:
        named[_MOST_NAMED:] = [
            f"{size_text(math.hypot(*list(parts.values())[_MOST_NAMED:]))} from the rest"
        ]
    return f"The error bar of the {figure.name} has {listed(named)}, in quadrature."


def untested_text(figure: Figure) -> str:
    """The chief faults that are not in an error bar, or nothing if none would matter."""
    assert figure.value is not None
    parts = list(figure.value.untested.items())[:_MOST_NAMED]
    named = [f"{size_text(each)} for {description_of(name)}" for name, each in parts]
    opening = f"Typical faults that these counts cannot show would move the {figure.name} by"
    return f"{opening} {listed(named)}." * bool(named)


def budget_tables(found: dict[str, Figure]) -> list[list[list[str]]]:
    """Of the chief figures: the parts of their error bars, and the faults that those leave out."""
    quotes = {each.title: each.value for each in chief(found) if each.value is not None}
    tables = []
    for title, parts in (
        ("Error bar, in quadrature", [each.budget for each in quotes.values()]),
        ("Untested, and not in the error bar", [each.untested for each in quotes.values()]),
    ):
        causes = dict.fromkeys(name for each in parts for name in each)
        rows = [
            [
                description_of(name),
                *(
                    digits_of(each[name], quote.std / 10) if name in each else ""
                    for each, quote in zip(parts, quotes.values(), strict=True)
                ),
            ]
            for name in causes
        ]
        tables += [[[title, *quotes], *rows]] * bool(rows)
    return tables
