"""Prints and writes the results of one file or of many, and chooses the exit code."""

import json
import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rhobar import measures
from rhobar.cli import console, files, values
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.inference.options import is_lossy
from rhobar.io.files import write_atomically
from rhobar.measures.process_targets import as_process
from rhobar.messages import format_with_error, message_of, with_flags
from rhobar.posterior import BasePosterior
from rhobar.report.content import verdicts
from rhobar.report.record import record
from rhobar.report.table import added_names, table_bytes
from rhobar.report.targets import Target
from rhobar.report.text import columns, summary


class TargetFlag:
    """The state or gate that --target names, read once for all files."""

    def __init__(self, given: Namespace) -> None:
        self._given = given
        self._state = None if given.target is None else values.state(given.target)

    def of(self, data: BaseExperiment, lossy: bool = False) -> Target | None:
        """Raises `InputError` if the target does not suit these data."""
        if self._state is None:
            return None
        if isinstance(data, ProcessExperiment):
            lossy |= getattr(self._given, "lossy", False)
            state = as_process(self._state, data.subsystems, lossy)
        else:
            circular = data.circular or getattr(self._given, "circular", None)
            state = measures.as_state(self._state, data.subsystems, circular=circular)
        return Target(self._given.target if len(self._given.target) < 30 else "the target", state)


class Results:
    """The flags that say what to do with a posterior, checked when this is made."""

    def __init__(self, given: Namespace, sources: list[str]) -> None:
        self._given, self._sources = given, sources
        self.target = TargetFlag(given).of
        files.check_outputs(given, sources)
        self._records: dict[int, dict[str, Any]] = {}
        self._unwritten: list[str] = []

    def _target_of(self, post: BasePosterior) -> Target | None:
        return self.target(post.data, is_lossy(post.options))

    def finish_one(self, post: BasePosterior) -> int:
        """The whole summary, or one JSON object."""
        given, target = self._given, self._target_of(post)
        self._write_own_files(post, self._sources[0])
        records = [self._record(post, 0)] if given.json or given.table else []
        self._write_table(records)
        # The summary holds the warnings too, and a terminal need not show them twice.
        if given.json or not console.shares_terminal():
            rivals = (each.text for each in verdicts(post, target) if each.name == "Target")
            for doubt in (*post.data.doubts, *rivals, *map(message_of, post.doubts)):
                console.tell("warning: " + doubt)
        text = json_text(records[0]) if given.json else summary(post, target, reword=with_flags)
        console.show(text)
        return self._exit_code(converged=post.diagnostics.converged)

    def receive(self, index: int, result: BasePosterior | Exception) -> None:
        """Keep the figures of one file among many, and let go of its draws."""
        source = self._sources[index]
        if isinstance(result, BasePosterior):
            self._write_own_files(result, source)
            self._records[index] = self._record(result, index)
        else:
            cause = message_of(result) if isinstance(result, InputError) else repr(result)
            self._records[index] = {"file": source, "error": with_flags(cause)}

    def finish_many(self) -> int:
        """A line a file, or a JSON list. Files that Ctrl-C cut off are listed as such."""
        records = [
            self._records.get(index, {"file": source, "error": "interrupted"})
            for index, source in enumerate(self._sources)
        ]
        self._write_table(records)
        for _, each in sorted(self._records.items()):
            if "error" in each:
                console.tell(f"error: {_with_path(each['file'], each['error'])}")
            for verdict in _failed(each):
                console.tell(f"warning: {each['file']}: {verdict['text']}")
        second = "unitarity" if any("unitarity" in each for each in records) else "purity"
        rows = [["File", "Target", "Fidelity to quote", second.capitalize(), "Verdict"]]
        rows += [_line(each, second) for each in records]
        console.show(json_text(records) if self._given.json else "\n".join(columns(rows)))
        code = self._exit_code(converged=all(each.get("converged") for each in records))
        return console.BAD_INPUT if any("error" in each for each in records) else code

    def _record(self, post: BasePosterior, index: int) -> dict[str, Any]:
        found = record(post, self._target_of(post))
        found["file"] = self._sources[index]
        for verdict in found["verdicts"]:
            verdict["text"] = with_flags(verdict["text"])
        return found

    def _write_own_files(self, post: BasePosterior, source: str) -> None:
        given = self._given
        if given.save is not None:
            self._attempt(post.save, files.output_for(given.save, source))
        if given.report is not None:
            page = files.output_for(given.report, source)
            self._attempt(post.report, page, self._target_of(post))

    def _write_table(self, records: list[dict[str, Any]]) -> None:
        if self._given.table is not None:
            path = Path(os.path.expanduser(self._given.table))
            self._attempt(write_atomically, path, table_bytes(records, path.suffix))

    def _attempt(self, write: Callable[..., None], *arguments: Any) -> None:
        """A full disk must not cost the results that can still be given."""
        try:
            write(*arguments)
        except InputError as error:
            self._unwritten.append(str(error))

    def _exit_code(self, converged: bool) -> int:
        for cause in self._unwritten:
            console.tell(f"error: {cause}")
        if self._unwritten:
            return console.BAD_INPUT
        return console.DONE if converged else console.NOT_CONVERGED


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False)


def _with_path(path: str, cause: str) -> str:
    """A reader's message starts with the file's name already, but the model's does not."""
    for name in (path, os.path.basename(os.path.abspath(path))):
        if cause.startswith((f"{name}:", f"{name},")):
            return path + cause.removeprefix(name)
    return f"{path}: {cause}"


def _failed(found: dict[str, Any]) -> list[dict[str, Any]]:
    return [each for each in found.get("verdicts", ()) if each["ok"] is False]


def _line(found: dict[str, Any], second: str) -> list[str]:
    if "error" in found:
        return [found["file"], "", "", "", f"ERROR: {found['error']}"]
    target = found["target"]
    name = target["name"] + " (nearest)" * target["nearest"] if target else ""
    figures = [
        format_with_error(each["mean"], each["std"]) if each else ""
        for each in (found["quoted_fidelity"], found[second])
    ]
    doubts = ", ".join(each["name"].lower() for each in _failed(found))
    unknown = ", ".join(each["name"].lower() for each in found["verdicts"] if each["ok"] is None)
    parts = [f"WARNING: {doubts}" * bool(doubts), f"unknown: {unknown}" * bool(unknown)]
    added = added_names(found)
    verdict = "; ".join(filter(None, parts)) or "ok"
    return [found["file"], name, *figures, verdict + f" (with {', '.join(added)})" * bool(added)]
