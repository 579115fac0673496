"""The one YAML reader: bounded, tolerant of encodings, and unable to build anything but plain data."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from tep.case.data import limits
from tep.case.data.cells import typed_scalar
from tep.case.data.findings import Findings, shown
from tep.case.formats.text_file import read_text
from tep.errors import InputError

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}
_SPLIT_NUMBER = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?|[+-]?[0-9]+,(?:0[0-9]+|[0-9]+ ?%)")
_NULLS = ("", "~", "null", "Null", "NULL")


def read_yaml(path: str | os.PathLike[str], *, typed: bool = True, findings: Findings | None = None) -> Any:
    """The file's one document as dicts with text keys, lists and scalars; None if it is empty.

    Unquoted `1e4` is a number and `yes` is true. With `typed=False` every scalar but null stays text, for a
    schema to interpret: a bus may be called NO or 1.10. Raises `InputError`.
    """
    text = read_text(Path(path), findings, limits.YAML_BYTES)
    # Text pasted from a web page or a word processor is indented with no-break spaces.
    text = text.replace("\u00a0", " ")
    try:
        return _Builder(str(path), yaml.parse(text, Loader=_LOADER), typed).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        has_tab = re.match(r" *\t", "".join(text.split("\n")[line : line + 1]))
        cause = "indent with spaces, not tabs" if has_tab else " ".join(filter(None, (error.problem, error.context)))
        raise InputError(f"{path}, line {line + 1}: is not valid YAML: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path}: is not valid YAML: {str(error).splitlines()[0]}") from None


class _Builder:
    """Builds from the parser's events, so that a limit is met before the rest of the file is parsed."""

    def __init__(self, origin: str, events: Iterator[Any], typed: bool) -> None:
        self.origin = origin
        self.events = events
        self.typed = typed
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its height
        self.size = 0
        self.deepest = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                documents.append(value)
                if len(documents) > 1:
                    raise self._error(event, "a second document starts here; the file must hold one")
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"alias {shown(event.anchor)} has no finished anchor above it")
            value, size, height = self.anchors[event.anchor]
            self._count(event, size, depth + height)
            return value
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {shown(event.tag)} is not allowed")
        size_before, deepest_before, self.deepest = self.size, self.deepest, depth
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth)
        else:
            value = self._mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.size - size_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _scalar(self, event: Any) -> Any:
        if event.style or event.tag == "tag:yaml.org,2002:str":
            return event.value
        if event.value in _NULLS:
            return None
        return typed_scalar(event.value) if self.typed else event.value

    def _sequence(self, depth: int) -> list[Any]:
        """Refuses `[1,500, 2,500]`, which YAML reads as four numbers and its author, by the spacing, as two."""
        values: list[Any] = []
        runs: list[list[str]] = []  # of the items that have only a comma between them
        end = -2
        for event in self._children():
            values.append(self._value(event, depth + 1))
            start, stop = event.start_mark.index, event.end_mark.index
            if isinstance(event, yaml.ScalarEvent) and not event.style:
                if start != end + 1:
                    runs.append([])
                runs[-1].append(event.value)
                end = stop
        for run in runs if len(runs) > 1 else ():
            if len(run) > 1 and _SPLIT_NUMBER.fullmatch(text := ",".join(run)):
                advice = "write one number without the comma, or put a space after it"
                raise self._error(event, f"{shown(text)} in a list may be one number or several; {advice}")
        return values

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain word")
            value = self._value(next(self.events), depth + 1)
            if event.value == "<<":
                for parent in value if isinstance(value, list) else [value]:
                    if not isinstance(parent, dict):
                        raise self._error(event, "<< must name a mapping")
                    inherited.update({key: item for key, item in parent.items() if key not in inherited})
            elif event.value in own:
                raise self._error(event, f"the key {shown(event.value)} is there twice")
            else:
                own[event.value] = value
        return inherited | own

    def _count(self, event: Any, size: int, depth: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise self._error(event, f"is nested deeper than the limit of {limits.YAML_DEPTH} levels")
        if self.size > limits.YAML_VALUES:
            raise self._error(event, f"holds more than the limit of {limits.YAML_VALUES:,} values, aliases expanded")

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.origin}, line {event.start_mark.line + 1}: {cause}")
