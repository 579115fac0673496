"""The tables of a pandapower JSON file. The Python classes that it names are never imported."""

from __future__ import annotations

from typing import Any

from tep.case.formats.json_file import named_rows, parse_json
from tep.case.formats.record import Record
from tep.errors import InputError


class Net:
    def __init__(self, text: str, origin: str) -> None:
        self.origin = origin
        content = parse_json(text, origin)
        if isinstance(content, dict) and content.get("_class") == "pandapowerNet":
            content = self._inside(content, "_object")
        if not isinstance(content, dict) or not _is_frame(content.get("bus")):
            raise InputError(f"{origin}: is not a network as to_json writes it in pandapower 2 or later")
        self._content: dict[str, Any] = content
        self._unread = [name for name, value in content.items() if _is_frame(value)]
        # A NumPy number is saved with its class.
        plain = {key: value.get("_object") if isinstance(value, dict) else value for key, value in content.items()}
        self.settings = Record(origin, "net", plain)

    def table(self, name: str) -> list[Record]:
        """Each record has its `index` as a field."""
        if name not in self._content:
            return []
        self._unread = [other for other in self._unread if other != name]
        place = f"{self.origin}, table {name[:60]}"
        frame = self._inside(self._content[name], f"table {name[:60]}") if _is_frame(self._content[name]) else None
        names, index, data = (
            frame.get(key) if isinstance(frame, dict) else None for key in ("columns", "index", "data")
        )
        rows = named_rows(names, data, place)
        if not isinstance(index, list) or len(index) != len(rows):
            raise InputError(f"{place}: its index does not match its {len(rows)} rows")
        return [
            Record(self.origin, f"{name[:60]} {str(label)[:60]}", row | {"index": label})
            for label, row in zip(index, rows, strict=True)
        ]

    def unread(self) -> list[str]:
        return list(self._unread)

    def _inside(self, wrapper: dict[str, Any], place: str) -> Any:
        content = wrapper.get("_object")
        return parse_json(content, f"{self.origin}, {place}") if isinstance(content, str) else content


def _is_frame(value: object) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def name_of(element: Record) -> str:
    """Its own name, or else its table and index."""
    return element.text("name", element.place)


def is_on(element: Record) -> bool:
    return element.flag("in_service", True)
