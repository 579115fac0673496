"""The public interface as plain data, to compare one release with another."""

import argparse
import dataclasses
import importlib
import inspect
import re

from tep import bundled
from tep.cli.parser import build_parser
from tep.options import Options

MODULES = ("tep", "tep.case", "tep.batch", "tep.report", "tep.report.figures", "tep.engines.julia")


def parameters(function):
    """Each as `name`, `name=default`, `*` or `**`, as in its definition."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.KEYWORD_ONLY and "*" not in found:
            found.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind)
        found.append(stars or parameter.name + f"={parameter.default!r}" * (parameter.default is not parameter.empty))
    return found


def commands(parser, name):
    yield name, parser._actions
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                yield from commands(inner, f"{name} {word}")


def describe():
    """`names` must all remain, and each of `calls` must still take its arguments."""
    names, calls = [f"option {field.name}={field.default!r}" for field in dataclasses.fields(Options)], {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            names.append(path)
            if inspect.isfunction(value):
                calls[path] = parameters(value)
            elif inspect.isclass(value):
                names += [f"{path} is {base.__name__}" for base in value.__mro__[1:-1]]
                annotated = {member for base in value.__mro__ for member in vars(base).get("__annotations__", ())}
                for member in sorted({*dir(value), *annotated}):
                    if not member.startswith("_"):
                        names.append(f"{path}.{member}")
                    method, is_public = getattr(value, member, None), member == "__init__" or member[0] != "_"
                    if is_public and inspect.isroutine(method) and hasattr(method, "__code__"):
                        calls[f"{path}.{member}"] = parameters(method)
    for command, actions in commands(build_parser(), "tep"):
        calls[command] = [action.dest + "=" * (not action.required) for action in actions if not action.option_strings]
        for action in actions:
            for flag in action.option_strings:
                names += [f"{command} {flag}", *(f"{command} {flag} {choice}" for choice in action.choices or ())]
                calls[f"{command} {flag}"] = ["VALUE"] * (action.nargs != 0)
    source = (bundled.TEPCORE / "src" / "TEPCore.jl").read_text(encoding="utf-8")
    for exported in re.findall(r"^export (.*)", source, re.MULTILINE):
        names += [f"TEPCore.{name}" for name in exported.split(", ")]
    return {"names": sorted(names), "calls": calls}
