"""A scenario and its changes, as the program takes them."""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, TypeAlias

Scenario: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""The path of a YAML file, the YAML itself, or the same as a dictionary."""


def path_of(scenario: Scenario) -> str | None:
    """None if the scenario is given in full."""
    if isinstance(scenario, os.PathLike):
        return os.fspath(scenario)
    if not isinstance(scenario, str):
        return None
    looks_like_yaml = not scenario or "\n" in scenario or ": " in scenario or scenario.lstrip().startswith("{")
    if looks_like_yaml and not os.path.isfile(scenario):
        return None
    return scenario


@contextmanager
def text_file(scenario: Scenario) -> Iterator[IO[bytes]]:
    """A file without a name that holds the scenario. It is empty if the scenario is a path."""
    with tempfile.TemporaryFile() as file:
        if path_of(scenario) is None:
            file.write((scenario if isinstance(scenario, str) else _yaml(scenario)).encode())
            file.seek(0)
        yield file


def set_flags(changes: Mapping[str, object] | None) -> list[str]:
    return [f"--set={key}={_yaml(value)}" for key, value in (changes or {}).items()]


def _yaml(value: object) -> str:
    # JSON is YAML, and its quotes keep a `#` or a comma in a text from being read as syntax.
    return json.dumps(value, ensure_ascii=False, default=_plain)


def _plain(value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    # The numbers and arrays of NumPy and pandas.
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"a scenario cannot hold {value!r}: write a quantity as text with its unit, such as '40ms'")
