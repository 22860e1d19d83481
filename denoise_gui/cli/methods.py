"""`denoise-cli methods`."""

import argparse
import json
from typing import Any

from denoise_gui.gwm.target import Target
from denoise_gui.methods.declaration import Common, Method, Parameter
from denoise_gui.methods.registry import METHODS
from denoise_gui.methods.user_model import library
from denoise_gui.methods.user_model.package import ModelFile

_TYPES = {
    float: "float",
    int: "int",
    bool: "bool",
    str: "choice",
    Target: "kernel",
    ModelFile: "model",
}


def _added_models() -> list[str]:
    return [model.name for model in library.added()]


def _as_json(method: Method[Any]) -> dict[str, Any]:
    """What --json prints for a method: its name, summary, parameters and presets."""
    keys = "label", "help", "default", "minimum", "maximum", "unit", "choices"
    parameters = [
        {
            "name": name,
            "type": _TYPES.get(parameter.kind, "image"),
            **{key: getattr(parameter, key) for key in keys},
            **({"added": _added_models()} if parameter.kind is ModelFile else {}),
        }
        for name, parameter in method.declared.items()
    ]
    return {
        "name": method.name,
        "summary": method.summary,
        "parameters": parameters,
        "presets": method.presets,
    }


def _print_parameter(name: str, parameter: Parameter) -> None:
    default = "follows the noise" if parameter.follows_noise else str(parameter.default).lower()
    unit = f" ({parameter.unit})" if parameter.unit else ""
    print(f"  {name}: {parameter.allowed}{unit}; default {default}\n      {parameter.help}")
    if parameter.kind is ModelFile and (names := _added_models()):
        print(f"      Added: {', '.join(names)}")


def execute(arguments: argparse.Namespace) -> int:
    """List every method with its parameters. Returns 0."""
    if arguments.json:
        print(json.dumps([_as_json(method) for method in METHODS.values()], indent=2, default=str))
        return 0
    declared = METHODS["auto"].declared
    common = {name: parameter for name, parameter in declared.items() if hasattr(Common, name)}
    for method in METHODS.values():
        print(f"{method.name}: {method.summary}")
        for name, parameter in method.declared.items():
            if name not in common:
                _print_parameter(name, parameter)
        if method.presets:
            print(f"  presets: {', '.join(method.presets)}")
    print("\nEvery method also takes:")
    for name, parameter in common.items():
        _print_parameter(name, parameter)
    return 0
