"""An analysis cut down to some of its parts, in which reading any other part is an error."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NoReturn, TypeAlias, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from sae_dash.project.state import Analysis, ModelSettings, edited

# By name, what is wanted of each part. None stands for all of it.
Plan: TypeAlias = dict[str, "Plan | None"]
PINNED = "pinned parts"


class Undeclared(Exception):
    """A fault in the program. No `AttributeError`, which `getattr` with a default would swallow."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what} is read by a function whose @remembered does not name it")


class Narrowed:
    """Mixed into a class of settings, for an instance that has only some of its fields."""

    def __getattr__(self, name: str) -> Any:
        if name in getattr(type(self), "model_fields", ()):
            raise Undeclared(f"{type(self).__name__}.{name}")
        raise AttributeError(name)

    def model_dump(self, **options: Any) -> NoReturn:
        raise Undeclared(f"The whole of {type(self).__name__}")

    def model_copy(self, *, update: Mapping[str, Any] | None = None) -> Any:
        """A property that was given as a value lapses when what it follows from may have changed."""
        kind, update = type(self), update or {}
        same_model = {"models", "active"}.isdisjoint(update)
        kept = {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(kind, name, None), property) or (name == "model" and same_model)
        }
        return _instance(kind, kept | dict(update))


def plan_of(paths: Iterable[str]) -> Plan:
    plan: Plan = {}
    for path in sorted(paths, key=len):
        _class_at(path)
        *parents, last = path.split(".")
        node: Plan | None = plan
        for step in parents:
            node = None if node is None else node.setdefault(step, {})
        if node is not None:
            node[last] = None
    return plan


def all_but(path: str, *left_out: str) -> tuple[str, ...]:
    """The paths of a part's other fields, including any that are added later."""
    plan_of(f"{path}.{name}" for name in left_out)
    kind = _class_at(path)
    assert kind is not None
    return tuple(f"{path}.{name}" for name in kind.model_fields if name not in left_out)


def narrowed(settings: Any, plan: Plan | None) -> Any:
    if plan is None or settings is None:
        return settings
    kind: Any = type(settings)
    return _instance(
        kind if isinstance(settings, Narrowed) else _narrow_class(kind),
        {name: narrowed(getattr(settings, name), wanted) for name, wanted in plan.items()},
    )


@edited.register(Narrowed)
def _edited(analysis: Any, changes: Mapping[str, Any]) -> Any:  # type: ignore[misc]
    """With defaults for the other parts while it is edited, and without them again afterwards."""
    given, whole = vars(analysis), _widened(analysis)
    if any(path.startswith("indicator.") for path in changes):
        _ = analysis.indicator_key, analysis.data.shown  # they say where such a path leads
    active = given.get("active") or next(iter(whole.models))
    models = given.get("models") or {active: _widened(given.get("model") or ModelSettings())}
    chosen = given.get("chosen", active)
    models = {chosen: models[active]} | models if chosen not in models else models
    whole = whole.model_copy(update={"models": models, "active": active, "chosen": chosen})
    if "models" in given and "active" not in given and any(path.startswith("model.") for path in changes):
        raise Undeclared("Analysis.active")
    kept = _plan_like(analysis.model_copy())
    kept.pop(PINNED, None)
    after = narrowed(edited(whole, changes), kept)
    vars(after)[PINNED] = given.get(PINNED, {})
    return after


def _widened(settings: Any) -> Any:
    if not isinstance(settings, Narrowed):
        return settings
    kind: Any = type(settings).__bases__[1]
    own = {name: _widened(value) for name, value in vars(settings).items() if name in kind.model_fields}
    return kind.model_construct(**own)


def _plan_like(settings: Any) -> Plan:
    parts = vars(settings).items()
    return {name: _plan_like(value) if isinstance(value, Narrowed) else None for name, value in parts}


def _class_at(path: str) -> type[BaseModel] | None:
    """The class of the settings at a path; None for a plain value."""
    kind: type[BaseModel] | None = Analysis
    for name in path.split("."):
        if kind and name in kind.model_fields:
            hint = kind.model_fields[name].annotation
        elif isinstance(found := getattr(kind, name, None), property):
            hint = get_type_hints(found.fget)["return"]
        else:
            raise ValueError(f"An analysis has no part {path}.")
        choices = () if get_origin(hint) in (dict, tuple) else get_args(hint) or (hint,)
        kind = next((c for c in choices if isinstance(c, type) and issubclass(c, BaseModel)), None)
    return kind


@cache
def _narrow_class(kind: type[BaseModel]) -> type:
    def given_first(name: str, usual: property) -> property:
        return property(lambda self: vars(self)[name] if name in vars(self) else usual.__get__(self))

    own = [parent for parent in reversed(kind.__mro__) if parent not in BaseModel.__mro__]
    members = {
        name: given_first(name, member)
        for parent in own
        for name, member in vars(parent).items()
        if isinstance(member, property)
    }
    return type(kind.__name__, (Narrowed, kind), {"__module__": __name__, **members}, defer_build=True)


def _instance(kind: type, values: dict[str, Any]) -> Any:
    """As `model_construct`, which would fill in the defaults."""
    made: Any = object.__new__(kind)
    state = {"__pydantic_fields_set__": set(values), "__pydantic_extra__": None, "__pydantic_private__": None}
    made.__setstate__({"__dict__": values, **state})
    return made
