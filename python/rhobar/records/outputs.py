"""The named outputs: every result beside ρ, with its title, unit and axes."""

from collections.abc import Iterable
from dataclasses import dataclass

from rhobar.experiment import BaseExperiment

TOTAL_PAIRS = "total_pairs"
PLATES = "plates"


@dataclass(frozen=True)
class Output:
    """Describes one entry of `Posterior.apparatus`.

    Attributes
    ----------
    name, title : str
        Its key, and its heading in a report.
    unit : str
        The words that follow each value.
    axes : tuple of str
        Those after the chain and the draw, such as "setting" and "detector".
    note : str
    """

    name: str
    title: str
    unit: str = ""
    axes: tuple[str, ...] = ()
    note: str = ""


def standard_outputs(data: BaseExperiment, is_absolute: bool, is_relative: bool) -> list[Output]:
    """For what no term describes: the pairs, known efficiencies, and files without descriptions.

    The flags say whether there are efficiencies of each kind.
    """
    lossless = "" if is_absolute or data.pairs is not None else ", as if none were lost"
    relative = "relative to each party's best detector" * is_relative
    title = "Pairs" if data.parties == 2 else "Emitted"
    return [
        Output("pairs", title, f"per setting{lossless}", ("setting",)),
        Output(TOTAL_PAIRS, title, f"in all rows{lossless}"),
        Output("efficiencies", "Efficiencies", "", ("group", "detector"), relative),
        Output("dark_rates", "Dark rates", "per second", ("detector",)),
        Output("scatter", "Scatter", "of each count's mean, beyond shot noise"),
    ]


def described(name: str, rank: int, known: Iterable[Output]) -> Output:
    """The first description of this name, or else a plain one with `rank` numbered axes."""
    plain = Output(name, name, axes=tuple(f"{name}_{k}" for k in range(rank)))
    return next((each for each in known if each.name == name), plain)
