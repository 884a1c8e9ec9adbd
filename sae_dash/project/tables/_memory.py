"""What has been worked out, under keys that are derived from all that the work was given."""

import inspect
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from itertools import islice
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numpy as np
import pandas as pd
from cachetools import LRUCache
from pydantic import BaseModel

from sae_dash.core import InputError
from sae_dash.language import speaking
from sae_dash.project.state import Folder, NotFound, Spoilt, StoredFile, digest_of, forget_digests
from sae_dash.readers import Limits, causes, machine_fault

from ._narrowing import PINNED, Narrowed, Plan, Undeclared, narrowed, plan_of

P = ParamSpec("P")
T = TypeVar("T")

_BUDGET = 2**30
_USUAL_WEIGHT, _LIGHTEST = 2**20, 2**14
# What is made from a file takes about this many times its size in memory.
_EXPANSION = 3
# What stands in memory for a census that is too large for it.
_EXCERPT_BYTES = 16 * 2**20
# Beside the machine's faults, these too may be gone the next time.
_PASSING = (NotFound, Spoilt, OSError)

_memory: LRUCache[Hashable, tuple[Any, int]] = LRUCache(_BUDGET, getsizeof=lambda entry: entry[1])
_lock = threading.Lock()
# The machine's faults during the work in hand. That work may catch one, and make a finding of it.
_faults: ContextVar[list[str] | None] = ContextVar("faults", default=None)


@dataclass(frozen=True)
class Extract(Generic[T]):
    """A function of a workspace that can be named in place of a path, to depend on less than it reads.

    A function that lacks what it reads gets the value from before it started. So that value must not follow
    the period or the group.
    """

    take: Callable[[Any], T]

    def __call__(self, workspace: Any) -> T:
        try:
            return self.take(workspace)
        except Undeclared:
            if self not in (pinned := vars(workspace.analysis).get(PINNED, ())):
                raise
            return cast(T, pinned[self])


def bytes_in(value: object, depth: int = 6) -> int:
    """Roughly, and at a cost that does not grow with the value."""
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        return 2048 + 16 * (value.size + len(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, str | bytes):
        return 64 + len(value)
    if value is None or isinstance(value, int | float | np.generic):
        return 32
    if depth and is_dataclass(value):
        return sum(bytes_in(getattr(value, field.name), depth - 1) for field in fields(value))
    if depth and isinstance(value, Mapping | list | tuple | set | frozenset):
        items = value.values() if isinstance(value, Mapping) else value
        sample = [64 + bytes_in(item, depth - 1) for item in islice(items, 32)]
        return sum(sample) * len(value) // max(len(sample), 1)
    return _USUAL_WEIGHT if depth else 1024


def remembered(
    *parts: str | Extract[Any],
    whole: bool = False,
    weigh: Callable[[Any], int] = bytes_in,
    made_from: Callable[..., Iterable[StoredFile]] | None = None,
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Work out `f(workspace, ...)` once for each value of these parts of the analysis and of its arguments.

    `f` gets a workspace with only those parts, and reading another raises `Undeclared`. With "results"
    the stored results count by their content, as does an argument that is a `Path`. `f` speaks English,
    or its argument `language`. With `whole`, it sees all periods and groups, which then share it.

    Its weight in memory comes from the uploads `made_from(workspace, ...)`, or else from `weigh(value)`.
    """
    plan = plan_of(part for part in parts if isinstance(part, str))
    extracts = tuple(dict.fromkeys(part for part in parts if isinstance(part, Extract)))

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        signature = inspect.signature(function)

        @wraps(function)
        def recall(workspace: Any, *args: Any, **kwargs: Any) -> T:
            if kwargs or len(args) + 1 != len(signature.parameters):
                bound = signature.bind(workspace, *args, **kwargs)
                bound.apply_defaults()
                args, kwargs = bound.args[1:], bound.kwargs
            workspace = workspace.whole() if whole else workspace
            pinned = {extract: extract(workspace) for extract in extracts}

            def key() -> Hashable:
                given = _frozen((args, kwargs, *pinned.values(), _results(workspace, plan)))
                return recall, workspace.files.path, _planned(workspace.analysis, plan), given

            def work() -> T:
                analysis = narrowed(workspace.analysis, plan)
                vars(analysis)[PINNED] = pinned
                named = dict(zip(list(signature.parameters)[1:], args, strict=False)) | kwargs
                with speaking(named.get("language") or "en"):
                    return function(workspace.with_analysis(analysis), *args, **kwargs)

            def weight(value: T) -> int:
                if made_from:
                    return weight_of_uploads(workspace.files, made_from(workspace, *args, **kwargs))
                return weigh(value)

            return recalled(key, work, weight)

        return recall

    return decorate


def forget_all() -> None:
    with _lock:
        _memory.clear()
    forget_digests()


def recalled(key: Callable[[], Hashable], work: Callable[[], T], weight: Callable[[T], int]) -> T:
    with noting_faults():
        before = key()
    with _lock:
        entry = _memory.get(before)
    if entry is not None:
        if isinstance(entry[0], _Refusal):
            raise _copy(entry[0].error)
        return cast(T, entry[0])

    def keep(value: object, size: int) -> None:
        if not faults and key() == before:  # a job may have stored a result meanwhile
            with _lock:
                _memory[before] = (value, min(max(size, _LIGHTEST), _BUDGET // 3))

    faults: list[str] = []
    token = _faults.set(faults)
    try:
        value = work()
        keep(value, weight(value))
    except Exception as error:
        if _may_pass(error):
            _note(error)
        elif isinstance(error, InputError):
            keep(_Refusal(_copy(error)), _LIGHTEST)
        raise
    finally:
        _faults.reset(token)
        if (outer := _faults.get()) is not None:
            outer.extend(faults)
    return value


@contextmanager
def noting_faults() -> Iterator[None]:
    """Around work on the disk, so that nothing is remembered of a caller that catches its fault."""
    try:
        yield
    except Exception as error:
        if _may_pass(error):
            _note(error)
        raise


def upload(files: Folder, file: StoredFile) -> Path:
    """Its absence or damage is not remembered, as the same file may be uploaded again."""
    with noting_faults():
        return files.file(file.digest, file.name)


def weight_of_uploads(files: Folder, uploads: Iterable[StoredFile]) -> int:
    sizes = [upload(files, file).stat().st_size for file in uploads]
    most = Limits.from_environment().upload_bytes
    return max(_EXPANSION * sum(size if size <= most else _EXCERPT_BYTES for size in sizes), _USUAL_WEIGHT)


@dataclass(frozen=True)
class _Refusal:
    error: InputError


def _copy(error: InputError) -> InputError:
    """Without the frames, which would keep their tables alive. Whoever catches it may reword it."""
    copy = type(error).__new__(type(error))
    copy.args = error.args
    vars(copy).update(vars(error))
    return copy


def _may_pass(error: BaseException) -> bool:
    return bool(machine_fault(error)) or any(isinstance(link, _PASSING) for link in causes(error))


def _note(fault: BaseException) -> None:
    if (faults := _faults.get()) is not None:
        faults.append(type(fault).__name__)


def _planned(settings: Any, plan: Plan | None) -> object:
    if plan is None or settings is None:
        return _frozen(settings)
    return tuple([_planned(getattr(settings, name), wanted) for name, wanted in plan.items()])


def _frozen(value: Any) -> object:
    kind = type(value)
    if value is None or kind is str:
        return value
    if kind in (bool, int, float):  # True == 1 == 1.0
        return kind, value
    if kind in (tuple, list):
        return kind, *map(_frozen, value)
    if isinstance(value, Narrowed):
        raise Undeclared(f"The whole of {kind.__name__}")
    if isinstance(value, BaseModel):
        return kind, value.__pydantic_serializer__.to_json(value, warnings=False)
    if isinstance(value, Mapping):
        return dict, *map(_frozen, value.items())
    if isinstance(value, Path):
        return value, _content(value)
    if is_dataclass(value):
        return kind, *(_frozen(getattr(value, field.name)) for field in fields(value))
    return kind, value


def _results(workspace: Any, plan: Plan) -> list[Path | None]:
    if "results" not in plan:
        return []
    analysis = workspace.analysis
    keys = sorted(analysis.result_keys()) if "others" in plan else analysis.results.values()
    return [workspace.files.result(key) for key in keys]


def _content(path: Path) -> str | None:
    try:
        return digest_of(path)
    except FileNotFoundError:
        return None
