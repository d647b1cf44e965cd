"""--columns: the caller says which column, or which key, plays each role."""

from collections.abc import Mapping

from ..support import checks
from .spreadsheet import Sheet
from .synonyms import ROLES, role

_ALSO = ("phase", "remark", "angle_degrees", "angle_radians")


class Renaming:
    def __init__(self, columns: Mapping[str, str] | None) -> None:
        columns = {} if columns is None else columns
        if not isinstance(columns, Mapping) or not all(isinstance(name, str) for name in columns.values()):
            raise TypeError(
                f'columns must map roles to names, as in {{"count": "C12"}}; got {checks.show(columns)}'
            )
        for wanted in columns:
            if role(wanted) not in ROLES and wanted not in _ALSO and not role(wanted).startswith("flip"):
                raise ValueError(
                    f"a column's role must be among {', '.join((*ROLES, *_ALSO))}; got {wanted!r}"
                )
        self.columns = dict(columns)
        self._used: set[str] = set()

    def heads(self, fields: list[str]) -> bool:
        """Whether a line holds every column that is named."""
        return bool(self.columns) and all(self._places(name, fields) for name in self.columns.values())

    def applied(self, content: object) -> object:
        if not self.columns:
            return content
        renamed = self._sheet(content) if isinstance(content, Sheet) else self._nested(content)
        if absent := [name for name in self.columns.values() if name not in self._used]:
            held = f"; the header is {content.header}" if isinstance(content, Sheet) else ""
            raise ValueError(f"no column or key is called {absent[0]!r}{held}")
        return renamed

    def _places(self, name: str, header: list[str]) -> list[int]:
        """A name such as a+b joins several columns, one for each player."""
        known = [heading.lower() for heading in header]
        parts = [name.lower()] if name.lower() in known else name.lower().split("+")
        return [known.index(part) for part in parts] if set(parts) <= set(known) else []

    def _sheet(self, sheet: Sheet) -> Sheet:
        named = {wanted: self._places(name, sheet.header) for wanted, name in self.columns.items()}
        self._used |= {self.columns[wanted] for wanted, places in named.items() if places}
        taken = {place for places in named.values() for place in places}
        others = [
            (f"other {place + 1}" if self._is_displaced(heading) else heading, [place])
            for place, heading in enumerate(sheet.header)
            if place not in taken
        ]
        layout = [*named.items(), *others]
        rows = [
            (line, ["".join(fields[i] for i in places) for _, places in layout])
            for line, fields in sheet.rows
        ]
        return sheet._replace(header=[heading for heading, _ in layout], rows=rows)

    def _nested(self, value: object) -> object:
        if isinstance(value, list) and value and isinstance(value[0], Mapping | list):
            return [self._nested(item) for item in value]
        if not isinstance(value, Mapping):
            return value
        roles = {name: wanted for wanted, name in self.columns.items() if name in value}
        self._used |= roles.keys()
        displaced = {role(wanted) for wanted in roles.values()}
        kept = {key: item for key, item in value.items() if key in roles or role(key) not in displaced}
        return {roles.get(key, key): self._nested(item) for key, item in kept.items()}

    def _is_displaced(self, heading: str) -> bool:
        return role(heading) in map(role, self.columns)
