"""Selections as they are typed: NAME, or NAME=VALUE,VALUE."""

import re

import click

from .._core.selection import Selection, Value, check_selection

NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?")  # 007 is a code, and not a number
BOOLEANS = {"true": True, "false": False}


def parse_selection(
    _: click.Context, flag: click.Parameter, typed: tuple[str, ...]
) -> Selection | None:
    """The one selection that all uses of a flag make together."""
    if not typed:
        return None
    names: set[str] = set()
    values: dict[str, list[Value]] = {}
    for text in typed:
        name, equals, listed = text.partition("=")
        items = [item.strip() for item in listed.split(",")]
        if not name.strip() or (equals and not all(items)) or listed.startswith("="):
            raise click.BadParameter(
                f"{text!r} is neither an attribute's name, as in bridge, nor a name with its "
                "values, as in highway=motorway,trunk"
            )
        if equals:
            values.setdefault(name.strip(), []).extend(x for item in items for x in _meanings(item))
        else:
            names.add(name.strip())
    by_value = check_selection(flag.opts[-1], values or None)
    return Selection(tuple(sorted(names)), by_value.values if by_value else ())


def _meanings(text: str) -> list[Value]:
    """The text itself, and the number or the boolean that it spells."""
    if text.lower() in BOOLEANS:
        return [text, BOOLEANS[text.lower()]]
    if NUMBER.fullmatch(text):
        return [text, int(text) if text.lstrip("-").isdigit() else float(text)]
    return [text]
