"""A readable name for an object of a user's own class, which tells two settings of that class apart."""

import inspect
from numbers import Integral, Real

_PLAIN_KINDS = (
    inspect.Parameter.POSITIONAL_ONLY,
    inspect.Parameter.POSITIONAL_OR_KEYWORD,
    inspect.Parameter.KEYWORD_ONLY,
)
_LONGEST = 80  # characters of one value


def readable_name(example: object) -> str:
    """Its `name`, if it has one. Or else its class, with the arguments that it keeps and that are not the defaults.

    >>> class Longest:
    ...     def __init__(self, limit=8, strict=False):
    ...         self.limit, self.strict, self.seen = limit, strict, 0
    >>> readable_name(Longest()), readable_name(Longest(3))
    ('Longest', 'Longest(limit=3)')
    """
    if isinstance(name := getattr(example, "name", None), str) and name:
        return name
    spelled = {key: _spelled(value) for key, value in _settings(example).items()}
    arguments = ", ".join(f"{key}={value}" for key, value in spelled.items() if value)
    return type(example).__name__ + (arguments and f"({arguments})")


def _settings(example: object) -> dict[str, object]:
    """If an argument is not kept under its own name, every attribute counts, since any may come of it."""
    try:
        parameters = inspect.signature(type(example)).parameters.values()
    except (TypeError, ValueError):
        return {}
    attributes = {key.lstrip("_"): value for key, value in getattr(example, "__dict__", {}).items()}
    named = [each for each in parameters if each.kind in _PLAIN_KINDS]
    attributes |= {each.name: getattr(example, each.name) for each in named if hasattr(example, each.name)}
    defaults = {each.name: _spelled(each.default) for each in named if each.default is not each.empty}
    kept = [each.name for each in named if each.name in attributes]
    if len(kept) < len(parameters) or (not parameters and "<locals>" in type(example).__qualname__):
        kept = [key for key, value in attributes.items() if key in kept or value is not None]
    return {key: attributes[key] for key in kept if _spelled(attributes[key]) != defaults.get(key)}


def _spelled(value: object) -> str:
    """Empty for a value that has no short spelling which is the same every time."""
    if value is None or isinstance(value, bool | str):
        text = repr(value)
    elif isinstance(value, Real):
        text = repr(int(value) if isinstance(value, Integral) else float(value))
    elif isinstance(value, tuple | list | set | frozenset) and 0 < len(value) < _LONGEST:
        parts = list(map(_spelled, value))
        parts = parts if isinstance(value, tuple | list) else sorted(parts)
        text = f"[{', '.join(parts)}]" if all(parts) else ""
    else:
        text = getattr(value, "__name__", "") if callable(value) else ""
    return text if len(text) <= _LONGEST else ""
