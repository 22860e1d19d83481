"""`denoise-cli methods`."""

import argparse
import json
from typing import Any

from denoise_gui.methods.declaration import Method, Parameter
from denoise_gui.methods.registry import METHODS


def _as_json(method: Method[Any]) -> dict[str, Any]:
    keys = "label", "help", "default", "minimum", "maximum", "unit", "choices"
    parameters = [
        {"name": name, "type": one.kind.__name__, **{key: getattr(one, key) for key in keys}}
        for name, one in method.declared.items()
    ]
    return {"name": method.name, "summary": method.summary, "parameters": parameters}


def _print_parameter(name: str, parameter: Parameter) -> None:
    default = "follows the noise" if parameter.default is None else str(parameter.default).lower()
    unit = f" ({parameter.unit})" if parameter.unit else ""
    print(f"  {name}: {parameter.allowed}{unit}; default {default}\n      {parameter.help}")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.json:
        print(json.dumps([_as_json(method) for method in METHODS.values()], indent=2))
        return 0
    common = METHODS["auto"].declared
    for method in METHODS.values():
        print(f"{method.name}: {method.summary}")
        for name, parameter in method.declared.items():
            if name not in common:
                _print_parameter(name, parameter)
    print("\nEvery method also takes:")
    for name, parameter in common.items():
        _print_parameter(name, parameter)
    return 0
