"""Makes a function for each kind of job, with the keywords and the help that the API's document gives."""

import difflib
import inspect
import keyword
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from dmine._api import Json
from dmine._errors import Error
from dmine._results import Result, Table

_POSITIONAL = ("source", "sql")
_TYPES: Mapping[str, Any] = {"boolean": bool, "integer": int, "number": float, "string": str}


@dataclass(frozen=True)
class JobKind:
    name: str
    description: str
    options: Mapping[str, Json]
    required: list[str]
    # What this package sends unless it is told otherwise: without these a result has no rows and no pictures.
    defaults: Json


def list_kinds(document: Json) -> Iterator[JobKind]:
    for path, operations in document["paths"].items():
        operation = operations.get("post", {})
        if operation.get("operationId", "").startswith("submit"):
            body = _resolve(document, operation["requestBody"]["content"]["application/json"]["schema"])
            options = {name: _resolve(document, schema) for name, schema in body["properties"].items()}
            defaults: Json = {"for_report": True, "output": {}} if operation.get("x-has-rows") else {"for_report": True}
            yield JobKind(path.rpartition("/")[2], body["description"], options, body["required"], defaults)


def make_method(kind: JobKind, run: Callable[[str, Json], Result]) -> Callable[..., Result]:
    fields = {_to_keyword(name): name for name in sorted(kind.options, key=lambda name: name not in _POSITIONAL)}
    signature = inspect.Signature([_to_parameter(kind, word, name) for word, name in fields.items()], return_annotation=Result)

    def method(*args: Any, **keywords: Any) -> Result:
        for unknown in keywords.keys() - fields.keys():
            hint = next((f"Did you mean '{near}'?" for near in difflib.get_close_matches(unknown, fields, 1)), "See its help().")
            raise OptionError(f"{kind.name}() has no option '{unknown}'. {hint}")
        try:
            given = signature.bind(*args, **keywords).arguments
        except TypeError as cause:
            raise OptionError(f"{kind.name}(): {cause}") from None
        return run(kind.name, kind.defaults | {fields[word]: _fit(value, kind.options[fields[word]]) for word, value in given.items()})

    method.__name__ = method.__qualname__ = kind.name
    method.__doc__ = "\n".join(
        [_wrap(kind.description), "", "Args:", *(_explain(word, kind.options[name]) for word, name in fields.items())]
    )
    method.__signature__ = signature  # type: ignore[attr-defined]
    return method


class OptionError(Error, TypeError):
    """A call that does not fit a job's signature."""


def _resolve(document: Json, schema: Json) -> Json:
    named: Json = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else {}
    return named | schema


def _to_keyword(name: str) -> str:
    return f"{name}_" if keyword.iskeyword(name) else name


def _to_parameter(kind: JobKind, word: str, name: str) -> inspect.Parameter:
    schema = kind.options[name]
    default = inspect.Parameter.empty if name in kind.required else kind.defaults.get(name, schema.get("default"))
    way = inspect.Parameter.POSITIONAL_OR_KEYWORD if name in _POSITIONAL else inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(word, way, default=default, annotation=_to_type(schema) | None if default is None else _to_type(schema))


def _to_type(schema: Json) -> Any:
    if "enum" in schema:
        return Literal.__getitem__(tuple(schema["enum"]))
    if schema.get("type") == "array":
        return list.__class_getitem__(_to_type(schema["items"]))
    return _TYPES.get(schema.get("type", ""), dict[str, Any])


def _fit(value: Any, schema: Json) -> Any:
    """One name may stand for a list of names, and a stored table for its name."""
    if isinstance(value, Table) and value.name is not None:
        return value.name
    return [value] if isinstance(value, str) and schema.get("type") == "array" else value


def _explain(word: str, schema: Json, indent: int = 4) -> str:
    inner = (_explain(repr(name), field, indent + 4) for name, field in schema.get("properties", {}).items())
    return "\n".join([_wrap(f"{word}: {schema.get('description', '')}", indent), *inner])


def _wrap(text: str, indent: int = 0) -> str:
    return textwrap.fill(text, 100, initial_indent=" " * indent, subsequent_indent=" " * (indent + 4 if indent else 0))
