"""Overture's segments, whose `access_restrictions` make a road one-way by denying a heading."""

import json
import re
from collections.abc import Iterator

from ..._graph.column import Value
from ..._graph.source import Batch
from ..reading import DerivedReader, FileReader

MOTORS = {"vehicle", "motor_vehicle", "car"}
#: For the headings that are denied, the code of the column `oneway`.
CODES = {(): "no", ("backward",): "yes", ("forward",): "-1", ("backward", "forward"): "closed"}
UNREADABLE = "rules that are not JSON"


def code_of_rules(cell: Value) -> str:
    """The code for a list of rules, which may be JSON. Only those that always bind cars count."""
    try:
        rules = json.loads(cell) if isinstance(cell, str) else cell
        denied = set()
        for rule in rules or ():
            when = {name: x for name, x in (rule.get("when") or {}).items() if x}
            heading, modes = when.pop("heading", None), when.pop("mode", MOTORS)
            if rule["access_type"] == "denied" and heading and not when and MOTORS & set(modes):
                denied.add(heading)
        return CODES[tuple(sorted(denied))]
    except (ValueError, TypeError, LookupError, AttributeError):
        return UNREADABLE if re.search(r"(?s)denied.*(for|back)ward", str(cell)) else "no"


class WithOneWay(DerivedReader):
    """Segments with a column `oneway`, which says what their rules do."""

    def __init__(self, table: FileReader, rules: str) -> None:
        super().__init__(table)
        self._rules = rules

    def edge_batches(self) -> Iterator[Batch]:
        for ids, columns in self.table.edge_batches():
            codes = list(map(code_of_rules, columns[self._rules]))
            yield Batch(ids, {**columns, "oneway": codes})
