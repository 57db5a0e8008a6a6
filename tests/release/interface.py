"""The public interface as flat facts, so that a later release must hold all of an earlier one's."""

import dataclasses
import inspect

import typer

import tuplelink
from app.cli import cli
from tests.support import EXAMPLE_SOURCES, TRUTH
from tuplelink import assignment


def interface(openapi):
    """What a program may rely on (`offers`), and what it must supply (`requires`)."""
    facts = sorted(
        {*_library(), *_answers(), *_command(typer.main.get_command(cli), ""), *_routes(openapi)}
    )
    required = [fact for fact in facts if fact.endswith(" required")]
    return {"offers": [fact for fact in facts if fact not in required], "requires": required}


def _library():
    for module in (tuplelink, assignment):
        for name in module.__all__:
            value, place = getattr(module, name), f"{module.__name__}.{name}"
            yield place
            if inspect.isfunction(value):
                yield from _parameters(place, value)
            elif inspect.isclass(value):
                yield from _members(place, value)
            elif not inspect.ismodule(value):
                yield f"{place} = {value!r}"


def _members(place, kind):
    yield from (f"{place} is a {base.__name__}" for base in kind.__mro__[1:-1])
    if dataclasses.is_dataclass(kind):
        yield from (f"{place}.{field.name}" for field in dataclasses.fields(kind))
    for name, member in vars(kind).items():
        if not name.startswith("_"):
            yield f"{place}.{name}"
            if inspect.isfunction(member):
                yield from _parameters(f"{place}.{name}", member)


def _parameters(place, function):
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        named = f"{place} {parameter.name}"
        yield named
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{named} at {at}"
        if parameter.default is not parameter.empty:
            yield f"{named} = {parameter.default!r}"
        elif parameter.kind is not parameter.VAR_KEYWORD:
            yield f"{named} required"


def _answers():
    """The keys of what the library returns. Those that are named by the data are left out."""
    first = tuplelink.link(dict(list(EXAMPLE_SOURCES.items())[:2]))
    result = tuplelink.link(EXAMPLE_SOURCES, truth=TRUTH, previous=first)
    answers = {
        "report": result.report,
        "profiles()": result.profiles(),
        "explain()": result.explain("e1"),
        "changes()": result.changes(),
        "crosswalk()": result.crosswalk().to_dicts(),
    }
    for name, answer in answers.items():
        yield from _keys(f"Result.{name}", answer)


def _keys(place, value):
    yield place
    if isinstance(value, list):
        for item in value:
            yield from _keys(place, item)
    elif isinstance(value, dict) and not place.endswith(("values", "merged", "evidence")):
        for key, item in value.items():
            yield from _keys(f"{place}.{key}", item)


def _command(command, place):
    place = f"{place} {command.name or 'tuplelink'}".strip()
    yield place
    for parameter in command.params:
        for flag in parameter.opts:
            yield f"{place} {flag}"
            yield f"{place} {flag} " + (
                "required" if parameter.required else f"= {parameter.default}"
            )
    for below in getattr(command, "commands", {}).values():
        yield from _command(below, place)


def _routes(openapi):
    def walk(place, schema, sent):
        yield place
        if "$ref" in schema:
            schema = openapi["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        if "type" in schema:
            yield f"{place}: {schema['type']}"
        if sent and not isinstance(schema.get("default", {}), dict):
            yield f"{place} = {schema['default']!r}"
        yield from (f"{place} may be {choice!r}" for choice in schema.get("enum", ()))
        inner = [
            *schema.get("anyOf", ()),
            *schema.get("oneOf", ()),
            schema.get("items"),
            schema.get("additionalProperties"),
        ]
        for part in inner:
            if isinstance(part, dict):
                yield from walk(place, part, sent)
        for name, part in schema.get("properties", {}).items():
            yield from walk(f"{place}.{name}", part, sent)
        for name in schema.get("required", ()):
            yield f"{place}.{name} " + ("required" if sent else "is always there")

    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield route
            for parameter in operation.get("parameters", ()):
                named = f"{route} {parameter['in']} {parameter['name']}"
                yield from walk(named, parameter["schema"], True)
                if parameter.get("required"):
                    yield f"{named} required"
            for media, body in operation.get("requestBody", {}).get("content", {}).items():
                yield from walk(f"{route} {media} body", body.get("schema", {}), True)
            for status, response in operation["responses"].items():
                for media, body in response.get("content", {}).items() if status < "300" else ():
                    yield from walk(f"{route} {status} {media}", body.get("schema", {}), False)
