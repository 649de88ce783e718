"""The public names, arguments and flags, as plain data. As a script it prints them as JSON."""

import dataclasses
import inspect
import json

import neo4j_oracle
import nx_localspanner as nls
from nx_localspanner._cli.main import command


def arguments(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if not inspect.isclass(thing):
        return {"calls": {"": arguments(thing)}, "bases": [], "members": []}
    ours = [base for base in thing.__mro__ if base.__module__.startswith(("nx_l", "neo4j_o"))]
    members = {name for base in ours for name in vars(base) if name[0] != "_"}
    if dataclasses.is_dataclass(thing):
        members |= {field.name for field in dataclasses.fields(thing)}
    calls = {n: arguments(f) for n in sorted(members) if callable(f := getattr(thing, n, None))}
    if not issubclass(thing, Exception):
        calls[""] = arguments(thing)
    public = {*nls.__all__, *neo4j_oracle.__all__}
    bases = [b.__name__ for b in thing.__mro__[1:] if b not in ours or b.__name__ in public]
    return {"calls": calls, "bases": bases, "members": sorted(members)}


def flags(subcommand):
    def default(p):
        return p.default if isinstance(p.default, int | float) and p.default else None

    return {
        flag: [p.nargs, bool(getattr(p, "is_flag", False)), p.required, default(p)]
        for p in subcommand.params
        for flag in (*p.opts, *p.secondary_opts)
    }


def surface():
    return {
        "names": {
            f"{package.__name__}.{name}": describe(getattr(package, name))
            for package in (nls, neo4j_oracle)
            for name in package.__all__
        },
        "commands": {name: flags(own) for name, own in command.commands.items()},
    }


if __name__ == "__main__":
    rows = (
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(x)}' for k, x in found.items()) + "\n}"
        for part, found in surface().items()
    )
    print("{\n" + ",\n".join(rows) + "\n}")
