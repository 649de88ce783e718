"""Flags that list values, as in NAME=VALUE,VALUE: selections, and one-way codes."""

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
        name, items = _name_and_items(text)
        if not name or not all(items):
            raise click.BadParameter(
                f"{text!r} is neither an attribute's name, as in bridge, nor a name with its "
                "values, as in highway=motorway,trunk"
            )
        if items:
            values.setdefault(name, []).extend(x for item in items for x in _meanings(item))
        else:
            names.add(name)
    by_value = check_selection(flag.opts[-1], values or None)
    return Selection(tuple(sorted(names)), by_value.values if by_value else ())


def parse_codes(
    _: click.Context, __: click.Parameter, typed: tuple[str, ...]
) -> dict[str, list[str]] | None:
    """The codes that all uses of the flag give for each way. An empty one is a blank cell."""
    codes: dict[str, list[str]] = {}
    for text in typed:
        way, items = _name_and_items(text)
        if not way or not items:
            raise click.BadParameter(f"{text!r} is no way with its codes, as in forward=F,FT")
        codes.setdefault(way, []).extend(items)
    return codes or None


def _name_and_items(text: str) -> tuple[str, list[str]]:
    name, equals, listed = text.partition("=")
    if "=" in listed:
        raise click.BadParameter(f"{text!r} has more than one =: repeat the flag for each name")
    return name.strip(), [item.strip() for item in listed.split(",")] if equals else []


def _meanings(text: str) -> list[Value]:
    """The text itself, and the number or the boolean that it spells."""
    if text.lower() in BOOLEANS:
        return [text, BOOLEANS[text.lower()]]
    if NUMBER.fullmatch(text):
        return [text, int(text) if text.lstrip("-").isdigit() else float(text)]
    return [text]
