"""What a trial's results depend on, as text, so that a changed trial cannot reuse a stale run."""

import inspect
from functools import partial
from types import CodeType
from typing import Any


def describe(value: Any, seen: frozenset[int] = frozenset()) -> str:
    """A function counts with its source, its bound values, and what it names in its own module."""
    if id(value) in seen:
        return "itself"
    seen |= {id(value)}
    if isinstance(value, partial):
        parts = [
            value.func,
            *value.args,
            *sorted(value.keywords),
            *(v for _, v in sorted(value.keywords.items())),
        ]
    elif inspect.ismethod(value):
        parts = [value.__func__, value.__self__]
    elif inspect.isfunction(value):
        parts = _function_parts(value)
    elif inspect.isclass(value) or inspect.ismodule(value):
        return f"{value.__name__} {_source(value) if inspect.isclass(value) else ''}"
    elif inspect.isfunction(call := inspect.getattr_static(type(value), "__call__", None)):
        parts = [type(value), call, getattr(value, "__dict__", None)]
    else:
        return _digest(value)
    return str([describe(part, seen) for part in parts])


def _function_parts(function: Any) -> list[Any]:
    named = (
        function.__globals__[n] for n in _names(function.__code__) if n in function.__globals__
    )
    # What it calls in other modules is not followed, or this would walk through all of NumPy.
    own = [
        v for v in named if not callable(v) or getattr(v, "__module__", None) == function.__module__
    ]
    return [
        _source(function),
        # Two lambdas may share a line.
        (
            function.__code__.co_code,
            [c for c in function.__code__.co_consts if not isinstance(c, CodeType)],
        ),
        function.__defaults__,
        function.__kwdefaults__,
        *inspect.getclosurevars(function).nonlocals.values(),
        *own,
    ]


def _names(code: CodeType) -> list[str]:
    inner = (
        name for const in code.co_consts if isinstance(const, CodeType) for name in _names(const)
    )
    return sorted({*code.co_names, *inner})


def _source(value: Any) -> str:
    try:
        return inspect.getsource(value)
    except (OSError, TypeError):  # typed at a prompt
        code = getattr(value, "__code__", None)
        return repr((code.co_code, code.co_consts, code.co_names) if code else value)


def _digest(value: Any) -> str:
    import joblib

    try:
        return str(joblib.hash(value))
    except Exception:  # its address then stands for it, and no later process reuses the run
        return repr(value)
