"""The public names, signatures and flags of whichever Sockwatch is imported.

At a release, `python tests/sockwatch/surface.py > tests/sockwatch/released.json` records them.
"""

import inspect
import json
from enum import EnumType
from functools import cached_property

import typer

import sockwatch
from sockwatch.cli import build


def names():
    """A function's parameters, or None for what is only read. A record's fields are its parameters too."""
    found = {}
    for name in sockwatch.__all__:
        thing = getattr(sockwatch, name)
        found[name] = _parameters(thing)
        if inspect.isclass(thing):
            for member, value in inspect.getmembers_static(thing):
                if not member.startswith("_") and not hasattr(Exception, member):
                    read = isinstance(value, property | cached_property) or not callable(
                        getattr(thing, member)
                    )
                    found[f"{name}.{member}"] = None if read else _parameters(getattr(thing, member))
    return found


def settings(section=None, prefix=""):
    section = section or sockwatch.Config()
    for name in section.__struct_fields__:
        value = getattr(section, name)
        yield from (
            settings(value, f"{prefix}{name}.") if hasattr(value, "__struct_fields__") else [prefix + name]
        )


def commands(command=None, path="sockwatch"):
    """Each command's flags and arguments: "!" if it is required, "=" if it takes a value, and its choices."""
    command = command or typer.main.get_command(build())
    words, arguments = {}, 0
    for parameter in command.params:
        marks = ["!"] * parameter.required + ["="] * (not getattr(parameter, "is_flag", False))
        marks += _choices(parameter)
        if parameter.param_type_name == "argument":
            arguments += 1
            words[f"argument {arguments}"] = marks
        else:
            words |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], marks)
    found = {path: words}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def _choices(parameter):
    """Typer's later versions have left Click's types behind."""
    if hasattr(parameter, "type"):
        return list(getattr(parameter.type, "choices", ()))
    kind = parameter.type_descriptor.annotation
    return [choice.value for choice in kind] if isinstance(kind, EnumType) else []


def _parameters(function):
    """As "name", with "*" before one that is given only by keyword, and "=" after one with a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception that has no constructor of its own
        return []
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [marks.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty) for p in parameters]


if __name__ == "__main__":
    parts = {"names": names(), "settings": dict.fromkeys(settings()), "commands": commands()}
    lines = {
        part: [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in of.items()] for part, of in parts.items()
    }
    print(
        "{\n" + ",\n".join(f' "{part}": {{\n' + ",\n".join(of) + "\n }" for part, of in lines.items()) + "\n}"
    )
