"""The commands and their arguments."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

from rhobar import _core
from rhobar.cli import (
    commands,
    console,
    demonstration,
    diagnosing,
    flags,
    options_file,
    planning,
    values,
)
from rhobar.errors import InputError
from rhobar.io.formats import FORMATS
from rhobar.version import __version__

_STATE = "STATE", "a name (psi+, ghz, HV), a ket (1,0,0,1i), a matrix (rows split by ;) or a file"
_GATE = "GATE", "a name (identity, H, CNOT, CZ_AC), a matrix (rows split by ;) or a file"


class _Parser(ArgumentParser):
    commands: Mapping[str, ArgumentParser]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ')}; see '{self.prog} --help'")

    def parse_with_file(self, arguments: Sequence[str] | None) -> Namespace:
        """With the flags of any options file, which those that were typed overrule."""
        typed = list(sys.argv[1:] if arguments is None else arguments)
        given = self.parse_args(typed)
        if getattr(given, "options", None) is None:
            return given
        at = typed.index(given.command.__name__) + 1
        command = self.commands[typed[at - 1]]
        others = [each for name, each in self.commands.items() if name != "simulate"]
        stored = options_file.as_arguments(given.options, command, others, typed)
        try:
            return self.parse_args([*typed[:at], *stored, *typed[at:]])
        except InputError as error:
            raise InputError(f"{given.options}: {error}") from None

    def print_help(self, file: Any = None) -> None:
        console.show(self.format_help().rstrip())


def build_parser() -> _Parser:
    parser = _Parser(
        prog="rhobar",
        description="Bayesian quantum state and process tomography from raw detector counts.",
        epilog="Exit codes: 0 done, 2 bad input, 3 not converged, 130 interrupted.",
        allow_abbrev=False,
    )
    threading = "OpenMP" if _core.kernels.has_openmp else "no OpenMP"
    version = f"rhobar {__version__} ({_core.level} kernels, {threading})"
    parser.add_argument("--version", action="version", version=version)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    parser.commands = subparsers.choices

    def command(function: Callable[[Namespace], int], text: str, usage: str) -> ArgumentParser:
        own = subparsers.add_parser(
            function.__name__,
            help=text,
            description=f"{text[0].upper()}{text[1:]}.",
            usage=f"%(prog)s {usage}[options]",
            allow_abbrev=False,
        )
        own.set_defaults(command=function)
        if function is not commands.simulate:
            own.add_argument("--options", metavar="TOML", help="a file that holds any flags")
        return own

    demo = command(demonstration.demo, "estimate the paper's two-photon state, with its model", "")
    estimate = command(commands.estimate, "estimate the state from files of counts", "FILE... ")
    estimate.add_argument("files", nargs="+", metavar="FILE", help="a folder, or a pattern: *.csv")
    for each in (demo, estimate):
        _add_results(each, of_files=each is estimate)
        flags.add(each, "model", flags.MODEL)
        flags.add(each, "sampling", flags.SAMPLING)
    flags.add(estimate, "reading", flags.READING)
    demo.set_defaults(**demonstration.DEMO)

    process = command(
        commands.process, "estimate a gate or channel from files of counts", "FILE... "
    )
    process.add_argument("files", nargs="+", metavar="FILE", help="a folder, or a pattern: *.csv")
    _add_results(process, _GATE, of_files=True)
    flags.add(process, "model", {**flags.OF_PROCESS, **flags.MODEL})
    flags.add(process, "sampling", flags.SAMPLING)
    flags.add(process, "reading", {**flags.PREPARED, **flags.READING})

    diagnose = command(
        diagnosing.diagnose, "compare models of the apparatus, and find slips", "FILE "
    )
    diagnose.add_argument("file", metavar="FILE")
    _add_answer(diagnose.add_argument)
    diagnose.add_argument("--plot", metavar="PICTURE", help="write a .png, .pdf or .svg file")
    _add_force(diagnose.add_argument)
    flags.add(diagnose, "model", {**flags.APPARATUS, **flags.OF_PROCESS})
    flags.add(diagnose, "reading", {**flags.READING, **flags.PREPARED})

    plan = command(planning.plan, "say how much longer to count for an error bar", "FILE ")
    plan.add_argument("file", metavar="FILE", help="counts, or a posterior that --save wrote")
    plan.add_argument("--error", type=values.number, metavar="SIGMA", help="wanted on the fidelity")
    _add_answer(plan.add_argument)
    flags.add(plan, "model", {**flags.MODEL, **flags.OF_PROCESS})
    flags.add(plan, "sampling", flags.SAMPLING)
    flags.add(plan, "reading", {**flags.READING, **flags.PREPARED})

    show = command(commands.show, "show a posterior that --save wrote", "FILE ")
    show.add_argument("file", metavar="FILE")
    _add_results(show)

    check = command(commands.check, "show how a file is understood, without sampling", "FILE... ")
    check.add_argument("files", nargs="+", metavar="FILE")
    check.add_argument("--write-options", metavar="TOML", help="keep these flags for --options")
    _add_force(check.add_argument)
    check.epilog = estimate.epilog = f"It reads {'; '.join(each.help for each in FORMATS)}."
    flags.add(check, "reading", {**flags.READING, **flags.PREPARED, **flags.CALIBRATION})

    _add_simulation(command(commands.simulate, "write simulated counts to start from", "[FILE] "))
    return parser


def _add_answer(add: Callable[..., Any], target: tuple[str, str] = _STATE) -> None:
    add("--target", metavar=target[0], help=target[1])
    add("--json", action="store_true", help="print JSON in place of the summary")


def _add_force(add: Callable[..., Any]) -> None:
    add("--force", action="store_true", help="let an output replace a file that is not rhobar's")


def _add_results(
    parser: ArgumentParser, target: tuple[str, str] = _STATE, of_files: bool = False
) -> None:
    add = parser.add_argument_group("results").add_argument
    _add_answer(add, target)
    add("--report", metavar="PAGE", help="write an HTML page; {name} is the input's name")
    add("--save", metavar="FILE", help="keep the posterior; {name} is the input's name")
    add("--table", metavar="CSV", help="write a .csv, .tsv or .xlsx table, one row per file")
    _add_force(add)
    add("--full", action="store_true", help="add the checks, budgets and apparatus to the summary")
    add("--paper", action="store_true", help="also print methods, a table of corrections and LaTeX")
    if of_files:
        add("--plot", metavar="PICTURE", help="plot the measures against the order of the files")
        add("--watch", action="store_true", help="print a fresh line whenever the counts change")


def _add_simulation(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help=".csv or .json; by default CSV to standard output")
    add("--state", help="as --target of estimate, or random; default psi+, or ghz past two qubits")
    add("--qubits", type=values.number, metavar="N", help="by default as the state has, or else 2")
    add(
        "--pairs",
        type=values.number,
        default=1000,
        metavar="N",
        help="in each setting; default 1000",
    )
    add("--efficiencies", type=values.numbers, metavar="VALUES", help="adds loss, and singles")
    add("--settings", metavar="LABELS", help="as ZZ,XX or HH,HV; default all Pauli settings")
    add("--seed", type=values.number, metavar="N", help="gives the same counts again")
    add("--force", action="store_true", help="replace FILE if it exists")
