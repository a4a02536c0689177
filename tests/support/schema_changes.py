"""Finds what a JSON Schema once allowed, and no longer does."""

import math

_LOWER = ("minimum", "exclusiveMinimum", "minItems", "minLength", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxItems", "maxLength", "maxProperties")


def narrowings(old, new):
    """Lost fields, types and words, tighter bounds, and fields that have become required."""

    def compare(was, now, path):
        for form in _forms(was, old):
            alike = [other for other in _forms(now, new) if _types(form) <= _types(other)]
            faults = (list(compare_forms(form, other, path)) for other in alike)
            yield from min(faults, key=len, default=[f"{path} can no longer be {form.get('type')}"])

    def compare_forms(was, now, path):
        if _words(now) and not (_words(was) and all(word in _words(now) for word in _words(was))):
            yield f"{path} takes only {_words(now)}"
        tighter = [key for key in _LOWER if now.get(key, -math.inf) > was.get(key, -math.inf)]
        tighter += [key for key in _UPPER if now.get(key, math.inf) < was.get(key, math.inf)]
        yield from (f"{path} has a tighter {key}" for key in tighter)
        yield from (
            f"{path}.{name} is required" for name in now.get("required", ()) if name not in was.get("required", ())
        )
        if now.get("additionalProperties") is False and was.get("additionalProperties") is not False:
            yield f"{path} refuses unknown fields"
        for name, part in _parts(was).items():
            if name in _parts(now):
                yield from compare(part, _parts(now)[name], f"{path}.{name}")
            else:
                yield f"{path}.{name} is gone"

    return list(compare(old, new, ""))


def _forms(schema, root):
    if "$ref" in schema:
        _, shelf, name = schema["$ref"].split("/")
        return _forms(root[shelf][name], root)
    choices = schema.get("anyOf") or schema.get("oneOf")
    return [form for choice in choices for form in _forms(choice, root)] if choices else [schema]


def _types(form):
    named = form.get("type", ["array", "boolean", "null", "number", "object", "string"])
    types = {named} if isinstance(named, str) else set(named)
    return types | {"integer"} if "number" in types else types


def _words(form):
    return [form["const"]] if "const" in form else form.get("enum", [])


def _parts(form):
    items = form.get("prefixItems") or form.get("items")
    parts = dict(enumerate(items)) if isinstance(items, list) else {"[]": items}
    parts |= {"*": form.get("additionalProperties")} | form.get("properties", {})
    return {name: part for name, part in parts.items() if isinstance(part, dict)}
