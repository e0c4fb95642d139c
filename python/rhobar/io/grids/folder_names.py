"""Which files of a folder are read, and what their names say."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from rhobar.errors import InputError, ambiguous
from rhobar.experiment.build import is_dark
from rhobar.experiment.labels import how_to_name
from rhobar.experiment.limits import MAX_FOLDER_FILES
from rhobar.io.cells.grid import Options, Own, label_names
from rhobar.io.cells.headings import party_of
from rhobar.io.decoding.text import check_bytes, read_text
from rhobar.io.layout.bare_numbers import Labels
from rhobar.io.layout.header import USUAL_LABELS
from rhobar.messages import Doubt, the_option, to_paste
from rhobar.units import SECONDS

_UNITS = "|".join(name for name, seconds in SECONDS.items() if seconds >= 1e-3)
DURATION = rf"[0-9]+(?:[.,][0-9]+)? ?(?!HR\b)(?i:{_UNITS})\b"  # HR is a label, and no hour
_WORD = re.compile(DURATION + r"|[A-Z][a-z]{2,}|[a-z]+|[A-Z]+(?![a-z]{2})|[0-9]+")
_TEXT_SUFFIXES = (".csv", ".txt", ".dat", ".tsv", ".json")
_NO_SETTING = re.compile("(?i)read ?me|notes?|log|info")


def labelled_files(
    folder: str | os.PathLike[str], name: str, options: Options, notes: list[str]
) -> dict[Path, str]:
    """The files that are read, in order, each with its label."""
    files, own = _listed(folder, name), options.get("bases")
    words = {each: _label_words(each, own) for each in files}
    # A picture or a copy may stand beside each file of counts.
    kinds = Counter(each.suffix.lower() for each in files)
    with_labels = Counter(each.suffix.lower() for each in files if words[each])
    kind = max(kinds, key=lambda each: (with_labels[each], kinds[each], each in _TEXT_SUFFIXES))
    alike = [each for each in files if each.suffix.lower() == kind]
    found = _varying_labels({each: words[each] for each in alike}, own)
    if 4 * len(found) < 3 * len(alike):
        _refuse_own_letters([f for f in alike if not _NO_SETTING.match(f.name)], own, name)
    if "labels" in options:
        chosen = [each for each in alike if not _NO_SETTING.match(each.name)] or alike
        found = _given_labels(Labels(options["labels"], own), found, chosen, name, notes)
    elif not found:
        raise ambiguous(
            f"{name}: the names in this folder, such as {alike[0].name}, hold no labels. If each "
            "file is a run of its own, name the files. If each is one setting, give the labels in "
            "the order of the names with " + to_paste("labels", *USUAL_LABELS)
        )
    check_bytes(name, sum(each.stat().st_size for each in found))
    first = (f"{label} for {file.name}" for file, label in list(found.items())[:3])
    notes.append(f"Labels: {', '.join(first)}, ...")
    stems = {each.stem for each in found}
    skipped = [each for each in files if each.stem not in stems]
    doubtful = [
        f
        for f in skipped
        if (f.suffix.lower() == kind or words[f]) and not _NO_SETTING.match(f.name)
    ]
    names = ", ".join(each.name for each in (doubtful or skipped)[:8])
    if doubtful:
        remedy = "If one is a setting, name it as the others are."
        notes.append(Doubt(f"These files were not read: {names}. {remedy}"))
    elif skipped:
        notes.append(f"Files ignored: {names}.")
    return found


def facts_in_name(file: Path) -> list[str]:
    """A name such as HH_10s or HH_T=2, worded as titles would be."""
    stem = file.stem.replace("_", " ")
    durations = [f"duration: {each}" for each in re.findall(DURATION, stem)]
    return durations[:1] or re.findall(r"\w+=[0-9.]+", stem)


def runs_in_names(labels: Mapping[Path, str], own: Own) -> dict[str, list[str]]:
    """Where files share a label, a column of what else tells their names apart."""
    if len(set(labels.values())) == len(labels):
        return {}
    words = [[w for w in _words(file) if not label_names(w, own)] for file in labels]
    shared = set.intersection(*map(set, words))
    return {"run": ["_".join(w for w in each if w not in shared) or "plain" for each in words]}


def read_remarks(folder: str | os.PathLike[str]) -> list[str]:
    """The lines of a folder's notes, which may define R."""
    found = []
    for file in [each for each in _listed(folder, "") if _NO_SETTING.match(each.name)][:8]:
        with suppress(InputError):
            found += read_text(file).split("\n")[:1000]
    return found


def _listed(folder: str | os.PathLike[str], name: str) -> list[Path]:
    """In natural order, so that 2 comes before 10."""
    try:
        found = [each for each in Path(folder).iterdir() if not each.name.startswith((".", "~$"))]
        if len(found) > MAX_FOLDER_FILES:
            raise InputError(f"{name}: more than the limit of {MAX_FOLDER_FILES:,} files")
        files = [each for each in found if each.is_file()]
    except OSError as error:
        raise InputError(f"{name}: the folder cannot be read: {error.strerror}") from None
    if not files:
        raise InputError(f"{name}: the folder holds no file")
    return sorted(files, key=lambda each: re.sub("[0-9]+", lambda n: n[0].zfill(20), each.name))


def _words(file: Path) -> list[str]:
    stem = re.sub(r"\bA([A-Z])[ -]?B([A-Z])\b", r"\1\2", file.stem.replace("_", " "))  # AH_BV
    signs = [word for word in stem.split() if re.fullmatch("[A-Z+-]+", word)]
    is_signed = any("+" in word or "-" in (word[0], word[-1]) for word in signs)
    return stem.split() if is_signed else _WORD.findall(stem)


def _label_words(file: Path, own: Own) -> list[str]:
    """In the parties' order, if a word such as Bob stands before each."""
    words = _words(file)
    found = [k for k, word in enumerate(words) if label_names(word, own)]
    parties = {k: party_of(words[k - 1]) for k in found if k and words[k - 1][1:].isalpha()}
    if len(found) > 1 and len(set(parties.values()) - {None}) == len(found):
        found.sort(key=lambda k: parties[k] or 0)
    return [words[k] for k in found]


def _refuse_own_letters(files: Sequence[Path], own: Own, name: str) -> None:
    """Names that differ in a few letters, of which some are known, are labels."""
    for words in zip(*map(_words, files), strict=False):
        is_short = all(each.isalpha() and len(each) == len(words[0]) < 9 for each in words)
        odd = [each for each in words if not label_names(each, own)]
        if is_short and 0 < len(odd) < len(words):
            raise ambiguous(
                f"{name}: the names hold unknown labels, such as {odd[0]!r}. "
                + how_to_name(dict.fromkeys("".join(words)), own)
            )


def _varying_labels(words: Mapping[Path, Sequence[str]], own: Own) -> dict[Path, str]:
    """From the words of each name that are labels, but for those that all the names share."""
    dark = {file for file, each in words.items() if any(map(is_dark, each))}
    lit = {file: each for file, each in words.items() if each and file not in dark}
    size = _commonest(map(len, lit.values()))
    lit = {file: each for file, each in lit.items() if len(each) == size}
    varying = [k for k in range(size) if len({each[k] for each in lit.values()}) > 1]
    if not varying or 2 * len(lit) < len(words):
        return {}
    labels = {file: " ".join(each[k] for k in varying) for file, each in lit.items()}
    parties = {file: len(label_names(label, own) or ()) for file, label in labels.items()}
    usual = _commonest(parties.values())
    return {f: labels.get(f, "Dark") for f in words if f in dark or parties.get(f) == usual}


def _commonest(values: Iterable[int]) -> int:
    return next((value for value, _ in Counter(values).most_common(1)), 0)


def _given_labels(
    given: Labels, in_names: dict[Path, str], files: list[Path], name: str, notes: list[str]
) -> dict[Path, str]:
    """Where the names hold the same labels, they say which file has which."""
    files = list(in_names) if given.parties_for(len(in_names)) else files
    listed = given.listed(len(files), f"{name}: the folder has {len(files)} files")
    if len(files) == len(in_names):
        theirs, ours = (
            [each.upper().replace(" ", "") for each in labels]
            for labels in (in_names.values(), listed)
        )
        if sorted(theirs) == sorted(ours):
            return in_names
        used = the_option("labels") + ", which was used in the order of the names."
        notes.append(Doubt("The files' names hold other labels than " + used))
    return dict(zip(files, listed, strict=True))
