"""``--watch``: a fresh line of results whenever a file or folder changes."""

import json
import os
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from rhobar.cli import console, files, overview
from rhobar.cli.changes import Watched
from rhobar.cli.results import Results, with_path
from rhobar.errors import InputError
from rhobar.estimation import estimate_quietly
from rhobar.experiment import BaseExperiment
from rhobar.messages import message_of, with_flags
from rhobar.options.table import Request
from rhobar.report.lines import columns

_POLL = 0.1  # seconds
_UNENDED = "its last row has no line end"


def watch(given: Namespace, read: Callable[[str], BaseExperiment], request: Request) -> int:
    """It ends with Ctrl-C, or when nothing reads its output."""
    if given.paper:
        raise InputError("--paper describes one result, so it cannot be used with --watch")
    watcher = _Watcher(given, read, replace(request, progress=bool(request.progress)))
    console.tell(f"watching {', '.join(given.files)}; Ctrl-C ends it")
    while watcher.look():
        time.sleep(_POLL)
    return console.DONE


class _Watcher:
    def __init__(
        self, given: Namespace, read: Callable[[str], BaseExperiment], request: Request
    ) -> None:
        self._given, self._read, self._request = given, read, request
        self._outputs = {
            os.path.abspath(os.path.expanduser(each)) for each in (given.table, given.plot) if each
        }
        self._results = Results(given, self._paths())
        self._watched: dict[str, Watched] = {}
        self._causes: dict[str, InputError] = {}
        self._answered: set[str] = set()
        self._told: dict[str, set[str]] = {}

    def look(self) -> bool:
        """At each file once. False if the reader of the output has gone."""
        for path in dict.fromkeys([*self._watched, *self._paths()]):
            if path not in self._watched:
                files.check_outputs(self._given, [*list(self._watched)[:1], path])
                self._watched[path] = Watched(
                    path, self._outputs, [self._given.conf] if "conf" in self._given else []
                )
                for template in filter(None, (self._given.save, self._given.report)):
                    self._outputs.add(os.path.abspath(files.output_for(template, path)))
            watched = self._watched[path]
            if watched.has_changed():
                self._causes.pop(path, None)
            elif watched.is_settled and not watched.is_done:
                if (line := self._line(watched)) is not None and not console.show(line):
                    return False
            elif watched.is_overdue and path in self._causes:
                self._explain(path, self._causes.pop(path))
        return True

    def _explain(self, path: str, error: InputError) -> None:
        cause = with_path(path, with_flags(message_of(error)))
        self._tell_once(path, {"waiting": f"waiting: {cause}"})
        if path in self._answered:  # Or the table and the plot would keep its old figures.
            self._results.refresh(path, error)

    def _paths(self) -> list[str]:
        found = []
        for pattern in self._given.files:
            with suppress(InputError):  # No file matches it yet.
                matches = files.expand([pattern], self._given.table)
                if files.is_pattern(pattern):
                    matches = [
                        each for each in matches if os.path.abspath(each) not in self._outputs
                    ]
                found += matches
        return list(dict.fromkeys(found))

    def _line(self, watched: Watched) -> str | None:
        path, is_unfinished = watched.path, watched.is_unfinished()
        if is_unfinished and not watched.may_stay_unfinished:
            if watched.is_overdue:
                self._tell_once(path, {"waiting": f"waiting: {path}: {_UNENDED}"})
            return None
        watched.is_done = True
        try:
            data = self._read(path)
            if watched.has_changed():  # It was written to while it was read.
                return None
            self._results.target(data)
            found = self._results.refresh(path, estimate_quietly(data, self._request))
        except InputError as error:
            if error.option == "target" and not self._answered:
                raise
            self._causes[path] = error
            return None
        self._answered.add(path)
        failed = overview.failed(found)
        self._tell_once(path, {each["name"]: f"warning: {path}: {each['text']}" for each in failed})
        clock = time.strftime("%H:%M:%S")
        if self._given.json:
            return json.dumps(found | {"time": clock, "unfinished": is_unfinished}, allow_nan=False)
        caution = [f"({_UNENDED}, so it may be unfinished)"] * is_unfinished
        return columns([[clock, *overview.fresh_line(found), *caution]])[0]

    def _tell_once(self, path: str, messages: dict[str, str]) -> None:
        """Each line names its failed checks, so their words are given only when they begin."""
        keys = {text if name == "waiting" else name: text for name, text in messages.items()}
        for key, text in keys.items():
            if key not in self._told.get(path, ()):
                console.tell(text)
        self._told[path] = set(keys)
