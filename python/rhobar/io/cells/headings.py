"""What a column's name says: its role, its party and its unit, or what it only hints at."""

import re
from functools import lru_cache
from typing import NamedTuple

from rhobar.experiment.keys import are_eigenvalues
from rhobar.io.cells.grid import LONGEST_CELL
from rhobar.units import DEGREES, PER_SECOND, SECONDS, lowered

ANGLE_ROLES = ("half", "quarter", "polariser")

_ANGLE_UNITS = {name: "deg" if size == 1 else "rad" for name, size in DEGREES.items()}
# The first that matches holds.
_HINTS = (
    (
        "harmless",
        r"stamp|\bdate|unix|epoch|subtract|\bminus\b|(acc|b\w*g\w*) corrected|corrected (for|c)",
    ),
    ("harmless", r"\b(err|errors?|std|stdev|sd|sem|sigma|unc|uncertainty|var|variance)\b"),
    ("harmless", r"[(\[](m ?k|k|°?c)[)\]]|\b(seed|cycle|loop|residuals?|sqrt)\b(?!.*(time|dur))"),
    ("accidentals", r"\bacc(?!um|ur)|background|\bbk?g|random|delayed|noise|zuf[aä]ll|untergrund"),
    ("singles", r"\bsingles?\b"),
    ("", r"dead|delay|window|\bdark|\b([np]s|start|stop|end)\b"),
    (
        "time",
        r"time|dur|expos|integr|zeit|dauer|temps|tiempo|tempo|tijd|czas|\bčas|время|时间|時間",
    ),
    ("time", r"\b(t|dt|tau|τ|t?acq\w*|tmeas|gate|interval|period|length|secs?|seconds|ms)\b"),
    ("time", r"elapsed|[(\[]s[)\]]"),
    ("intensity", r"intensit|power|pump|monitor|laser|flux|\bref|bright|leistung|\b[muµμ]w\b"),
    ("intensity", r"\b(i 0|shots|trials|repeats|pulses|triggers?|norm|normali[sz]ation|factor)\b"),
    ("harmless", r"^#$|clock|\b(index|idx|id|row|line|step|unnamed|run|trial|rep|repeat|no|nr)\b"),
    ("harmless", r"\b(corr|corrected|expect\w*|theor\w*|fit|visibility|fidelity|prob\w*)\b"),
    ("harmless", r"\b(normali[sz]ed|temp|temperature|humidity|wavelength|notes?|comments?)\b"),
    ("derived", r"^(total|sum|net|number|num)$"),
)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_LABEL = _words(
    "basis bases base setting settings label labels projector projectors projection projections "
    "proj state states measurement measurements meas pol polarization polarisation pauli "
    "analyzer analyser observable operator"
)
PREPARED = _words("input inputs in initial prepared preparation preparations prep probe sent")
_WHICH = _words("outcome outcomes result bitstring bitstrings bits bit eigenvalue port ports")
_POLARISER = _words("polariser polarizer polarisator polarizador lp")
_REPEAT = _words("run trial rep repeat repetition")
_PARTY = _words("party qubit photon arm q")
_VAGUE_COUNTS = _words("c n clicks events")
_COUNTS = _VAGUE_COUNTS | _words("counts count cts coin cc both")
_TIME = _words("time times t dt δt duration durations integration exposure dwell acquisition tint")
_TIME_FILLER = _words(
    "int acq meas measurement count counting collection total in of row setting delta live"
)
_AVERAGE = _words(
    "mean avg average averaged normalized normalised norm probability prob fraction frequency freq "
    "percent percentage % kcounts"
)
_FILLER = _words("raw measured of number no num in per detector det rate rates")
_ACCIDENTALS = _words("accidental accidentals acc")
_DERIVED = _ACCIDENTALS | _words(
    "corrected corr net subtracted background bg dark err error errors std sigma uncertainty "
    "expected theory fit"
)
_PARTY_NAMES = (
    "a b c d e f g",
    "alice bob charlie dave",
    "signal idler",
    "s i",
    "first second third fourth",
    "left right",
)


class Name(NamedTuple):
    """A column's name, understood.

    `role` is label, party (a party's name alone), counts, outcome, singles, time, intensity,
    pairs, accidentals, half, quarter, polariser, prepared (a process's input), which (the outcome
    that a row counts), repeat, derived (never raw counts), ignore, or "" if the name says nothing.
    """

    role: str = ""
    party: int | None = None  # orders the parties; only letters and names are sure to start at 0
    key: str = ""  # an outcome, a detector's number, or an angle's unit
    seconds: float = 1.0  # the unit of a time
    per_second: float | None = None  # the unit of a rate
    is_average: bool = False
    is_vague: bool = False  # as N is for counts, and t for a time


@lru_cache(maxsize=1024)
def understand(name: str) -> Name:
    """Read a name such as ``c01``, ``Singles B (Hz)``, ``time_ms`` or ``HWP 2 [deg]``."""
    if len(name) > LONGEST_CELL:
        return Name()
    if are_eigenvalues([name]) or re.fullmatch("0x[0-9a-f]+", name):
        return Name("outcome", key=name)
    text = lowered(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))
    text = re.sub(r"\b[ck]o[iï]n[cz][^\W\d_]{0,9}?(?=s?[hvtr]{2}\b|[\W\d_]|$)", "cc ", text)
    text = re.sub(
        r"(?:λ|lambda|\bl) ?/ ?([24])", lambda m: " hwp " if m[1] == "2" else " qwp ", text
    )
    text = re.sub(r"^(c?)b([0-9])_?a([0-9])$", r"\1a\3b\2", text)
    text = re.sub(r"/ ?(?=[a-zµμ])", " per ", text)
    text = re.sub(r"\b1 +per\b|(?<= per )1 ?(?=[a-z])", " per ", text)
    text = re.sub(r"\bs(\^?-1|⁻¹)", " per s", text)
    text = re.sub(r"(half|quarter)[ _-]?(wave)?[ _-]?(plate)?", r"\1 ", text)
    words = re.findall(r"[0-9][0-9x]*|x+[0-9][0-9x]*|[^\W\d_]+|[°%]|[+-]+(?![a-z])", text)
    if words in (["ignore"], ["pairs"]):
        return Name(words[0])
    if "intensity" in words and set(words) <= {"intensity", "relative", "rel", "source", "pump"}:
        return Name("intensity")
    if len(words) == 2 and words[0] in _REPEAT and words[1].isdecimal():
        return Name("repeat")
    if (
        _WHICH & set(words)
        and _party(rest := [w for w in words if w not in _WHICH] or ["a"]) is not None
    ):
        return Name("which", _party(rest))
    return _angle(words) or _time(words) or _counted(words) or _labelled(words)


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units below a header."""
    word = cell.strip("()[] ").lower()
    units = {*SECONDS, *PER_SECOND, *_ANGLE_UNITS, "", "-", "counts", "cts", "a.u."}
    is_bracketed = cell[:1] + cell[-1:] in ("()", "[]")
    return word in units or is_bracketed or bool(re.fullmatch(r"(1|c|cts|counts) ?/ ?[a-z]+", word))


def _party(words: list[str]) -> int | None:
    """The party that one remaining word names."""
    rest = [word for word in words if word not in _PARTY]
    if len(rest) != 1:
        return None
    if rest[0].isdecimal():
        return int(rest[0])
    lists = (names.split() for names in _PARTY_NAMES)
    return next((names.index(rest[0]) for names in lists if rest[0] in names), None)


def _angle(words: list[str]) -> Name | None:
    words = re.sub(r"\b([hq]wp)(?=[a-g]\b)", r"\1 ", " ".join(words)).split()
    unit = next((_ANGLE_UNITS[word] for word in words if word in _ANGLE_UNITS), "")
    spellings = ({"hwp", "half"}, {"qwp", "quarter"}, _POLARISER | ({"pol"} if unit else set()))
    for role, spelled in zip(ANGLE_ROLES, spellings, strict=True):
        if spelled & set(words):
            if ({"pump", "source", "laser", *PREPARED} - {"in"}) & set(words):
                return Name()  # it makes the state, and does not analyse it
            filler = {*spelled, *_ANGLE_UNITS, "angle", "theta", "in", "per", "linear"}
            return Name(role, _party([word for word in words if word not in filler]), unit)
    return None


def _time(words: list[str]) -> Name | None:
    if words in (["seconds"], ["secs"]) or (_TIME & set(words) and words[:2] != ["t", "t"]):
        rest = [word for word in words if word not in _TIME | _TIME_FILLER | {"per"}]
        if not rest or (len(rest) == 1 and rest[0] in SECONDS):
            seconds = SECONDS[rest[0]] if rest else 1.0
            if seconds < 1e-6 and {"dt", "δt", "delta"} & set(words):
                return Name()  # a delay between the photons
            return Name("time", seconds=seconds, is_vague=words[0] in ("t", "time", "times"))
    return None


def _counted(words: list[str]) -> Name | None:
    if _DERIVED & set(words):
        if _ACCIDENTALS.issuperset(_DERIVED & set(words)):
            plain = _counted(["counts", *(word for word in words if word not in _ACCIDENTALS)])
            if plain and plain.role in ("counts", "outcome") and re.fullmatch("[0-9]*", plain.key):
                return plain._replace(role="accidentals")
        return Name("derived")
    per_second = next((PER_SECOND[word] for word in words if word in PER_SECOND), None)
    if len(words) > 1 and words[-2] == "per" and words[-1] in SECONDS:
        per_second, words = 1 / SECONDS[words[-1]], words[:-2]
    if per_second is None and {"rate", "rates"} & set(words):
        per_second = 1
    is_average = bool(_AVERAGE & set(words)) and per_second is None
    base = Name(per_second=per_second, is_average=is_average)
    rest = [word for word in words if word not in {*_FILLER, *_AVERAGE, *PER_SECOND}]
    is_singles = bool({"single", "singles"} & set(rest))
    if is_singles:
        rest = [word for word in rest if word not in ("single", "singles", "count", "counts")]
    joined = "".join(rest)
    # C0 is an outcome of one party or a detector of the third: the number of parties decides.
    if detector := re.fullmatch(r"s?([a-g])([0-9]{1,3})", joined):
        if detector[1] != "c" or len(detector[2]) == 1:
            return base._replace(role="singles", party=_party([detector[1]]), key=detector[2])
    elif is_singles or re.fullmatch("s[a-g12]", joined):
        return base._replace(role="singles", party=_party(rest if is_singles else [joined[1]]))
    if re.fullmatch(r"a[0-9]b[0-9](c[0-9](d[0-9])?)?", joined.removeprefix("c")):
        return base._replace(role="outcome", key=joined.removeprefix("c")[1::2])
    key = ",".join(word for word in rest if word not in _COUNTS)
    if not key:
        named = bool(rest) or per_second is not None or is_average
        is_vague = _VAGUE_COUNTS.issuperset(rest) and bool(rest)
        return base._replace(role="counts", is_vague=is_vague) if named else None
    if re.fullmatch(r"[cn]?([0-9x,]+|[hvx,]+|[trx,]+|[+x,-]+)", key) and key.strip("cnx,"):
        return base._replace(role="outcome", key=key.lstrip("cn").replace("x,", "x"))
    return base if per_second is not None or is_average else None


def _labelled(words: list[str]) -> Name:
    rest = [word for word in words if word not in _LABEL]
    if rest and rest[0] in PREPARED and (len(rest) == 1 or _party(rest[1:]) is not None):
        return Name("prepared")
    party = _party(rest)
    if len(rest) < len(words) and (party is not None or not rest):
        return Name("label", party)
    return Name() if party is None else Name("party", party)


def party_of(name: str) -> int | None:
    """The party that a column of labels belongs to, going by any one word of its name."""
    words = re.findall(r"[0-9]{1,3}|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    found = {_party([word]) for word in words if word != "s"} - {None}
    return found.pop() if len(found) == 1 else _party(words)


def hint_of(name: str) -> str:
    """One of accidentals, singles, time, intensity and harmless, or nothing.

    It is "derived" for a name such as "total", which is harmless beside counts but may be them.
    """
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_|(?<=[^\W\d])(?=\d)", " ", name[:200]).lower()
    return next((hint for hint, pattern in _HINTS if re.search(pattern, words)), "")
