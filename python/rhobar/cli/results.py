"""Prints and writes the results of one file or of many, and chooses the exit code."""

import json
import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rhobar import measures, storage
from rhobar.cli import console, files, overview, values
from rhobar.cli.overview import Record
from rhobar.cli.pictures import write_picture
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.measures.process_targets import as_process
from rhobar.messages import listed, message_of, with_flags
from rhobar.options.chosen import is_lossy
from rhobar.output_files import write_output
from rhobar.posterior import BasePosterior
from rhobar.report.content import verdicts
from rhobar.report.html import write_report
from rhobar.report.record import record
from rhobar.report.table import TABLE, table_bytes
from rhobar.report.targets import Target
from rhobar.report.text import for_a_paper, summary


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
        typed = self._given.target
        return Target(typed if len(typed) < 30 else "the target", state, typed=typed)


class Results:
    """The flags that say what to do with a posterior, checked when this is made."""

    def __init__(self, given: Namespace, sources: list[str]) -> None:
        self._given, self._sources = given, sources
        self.target = TargetFlag(given).of
        self._picture: str | None = getattr(given, "plot", None)
        if given.paper and (given.json or len(sources) != 1):
            raise InputError("--paper describes one result, so it takes one file and no --json")
        files.check_outputs(given, sources)
        self._records: dict[int, dict[str, Any]] = {}
        self._unwritten: list[str] = []

    def _target_of(self, post: BasePosterior) -> Target | None:
        return self.target(post.data, is_lossy(post.options))

    def finish_one(self, post: BasePosterior) -> int:
        """The whole summary, or one JSON object. It comes first, so that no file can cost it."""
        given, target = self._given, self._target_of(post)
        try:
            self._attempt(self._print_one, post, target)
        finally:
            self._write_own_files(post, self._sources[0])
        if given.table is not None or self._picture is not None:
            self._write_shared_files([self._records.get(0) or self._record(post, 0)])
        return self._exit_code(converged=post.diagnostics.converged)

    def _print_one(self, post: BasePosterior, target: Target | None) -> None:
        given = self._given
        failed = [each for each in verdicts(post, target) if each.ok is False]
        if given.json:
            rivals = (each.text for each in failed if each.name == "Target")
            for doubt in (*post.data.doubts, *rivals, *map(message_of, post.doubts)):
                console.tell("warning: " + doubt)
        elif failed and not console.shares_destination():
            checks = listed([each.name.lower() for each in failed])
            console.tell(f"warning: see the summary's verdict on {checks}")
        console.show(
            json_text(self._record(post, 0))
            if given.json
            else summary(post, target, full=given.full, reword=with_flags)
        )
        if given.paper:
            console.show("\n" + for_a_paper(post, target))

    def refresh(self, source: str, post: BasePosterior | InputError) -> Record:
        """Take a watched file's new result, and write every output again."""
        if source not in self._sources:
            self._sources.append(source)
        self.receive(index := self._sources.index(source), post)
        self._write_shared_files([each for _, each in sorted(self._records.items())])
        self._exit_code(converged=True)
        self._unwritten.clear()
        return self._records[index]

    def receive(self, index: int, result: BasePosterior | Exception) -> None:
        """Keep the figures of one file among many, and let go of its draws."""
        source = self._sources[index]
        if isinstance(result, BasePosterior):
            try:
                self._record(result, index)
            finally:
                self._write_own_files(result, source)
        else:
            cause = message_of(result) if isinstance(result, InputError) else repr(result)
            self._records[index] = {"file": source, "error": with_flags(cause)}

    def finish_many(self) -> int:
        """One line per file, or a JSON list. Files that Ctrl-C cut off are listed as such."""
        records = [
            self._records.get(index, {"file": source, "error": "interrupted"})
            for index, source in enumerate(self._sources)
        ]
        for _, each in sorted(self._records.items()):
            if "error" in each:
                console.tell(f"error: {with_path(each['file'], each['error'])}")
            for verdict in overview.failed(each):
                console.tell(f"warning: {each['file']}: {verdict['text']}")
        text = json_text(records) if self._given.json else "\n".join(overview.table_lines(records))
        self._attempt(console.show, text)
        self._write_shared_files(records)
        code = self._exit_code(converged=all(each.get("converged") for each in records))
        return console.BAD_INPUT if any("error" in each for each in records) else code

    def _record(self, post: BasePosterior, index: int) -> dict[str, Any]:
        found = record(post, self._target_of(post), with_pairs=self._given.json)
        found["file"] = self._sources[index]
        found["verdict_text"] = with_flags(found["verdict_text"])
        for verdict in found["verdicts"]:
            verdict["text"] = with_flags(verdict["text"])
        self._records[index] = found
        return found

    def _write_own_files(self, post: BasePosterior, source: str) -> None:
        given = self._given
        if given.save is not None:
            self._attempt(storage.save, post, files.output_for(given.save, source), given.force)
        if given.report is not None:
            page = files.output_for(given.report, source)
            self._attempt(write_report, post, page, self._target_of(post), with_flags, given.force)

    def _write_shared_files(self, records: list[Record]) -> None:
        force = self._given.force
        if self._given.table is not None:
            path = Path(os.path.expanduser(self._given.table))
            self._attempt(
                write_output, path, TABLE, lambda: table_bytes(records, path.suffix), force
            )
        if self._picture is not None and (figure := overview.picture(records)) is not None:
            self._attempt(write_picture, figure, os.path.expanduser(self._picture), force)

    def _attempt(self, write: Callable[..., object], *arguments: Any) -> None:
        """A full disk must not cost the results that can still be given."""
        try:
            write(*arguments)
        except InputError as error:
            self._unwritten.append(message_of(error))

    def _exit_code(self, converged: bool) -> int:
        for cause in self._unwritten:
            console.tell("error: " + cause)
        if self._unwritten:
            return console.BAD_INPUT
        return console.DONE if converged else console.NOT_CONVERGED


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False)


def with_path(path: str, cause: str) -> str:
    """A reader's message starts with the file's name already, but the model's does not."""
    for name in (path, os.path.basename(os.path.abspath(path))):
        if cause.startswith((f"{name}:", f"{name},")):
            return path + cause.removeprefix(name)
    return f"{path}: {cause}"
