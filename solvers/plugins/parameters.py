"""Finds the parameters that a solver was given and did not read, which are mostly misspelt."""

import os
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any

from instances.model.errors import shown, suggest

_forks: list[None] = []  # grows by one at each fork of this process
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lambda: _forks.append(None))


def _reads_one(method: Callable[..., Any]) -> Any:
    @wraps(method)
    def noting(self: "WatchedParams", key: Any, /, *default: Any) -> Any:
        self._asked.add(key)
        return method(self, key, *default)

    return noting


def _reads_all(method: Callable[..., Any]) -> Any:
    @wraps(method)
    def noting(self: "WatchedParams", /, *others: Any) -> Any:
        self._asked.update(dict.keys(self))
        return method(self, *others)

    return noting


class WatchedParams(dict[str, Any]):
    """`options.params` of a user's solver: a dict that notes which names are asked for.

    Whatever takes the dict as a whole counts as reading all of it. Since `__iter__` is replaced,
    `**params` and `dict(params)` go through these methods too.
    """

    def __init__(self, /, *given: Any, **more: Any) -> None:
        super().__init__(*given, **more)
        self._asked: set[Any] = set()
        self._forks = len(_forks)

    __getitem__ = _reads_one(dict.__getitem__)
    __contains__ = _reads_one(dict.__contains__)
    get = _reads_one(dict.get)
    pop = _reads_one(dict.pop)
    setdefault = _reads_one(dict.setdefault)
    __iter__ = _reads_all(dict.__iter__)
    __reversed__ = _reads_all(dict.__reversed__)
    __eq__ = _reads_all(dict.__eq__)
    keys = _reads_all(dict.keys)
    values = _reads_all(dict.values)
    items = _reads_all(dict.items)
    popitem = _reads_all(dict.popitem)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def names_read(self) -> frozenset[str]:
        """The names asked for, present or not. After a fork, all count: the child may have read
        any.
        """
        unseen = dict.keys(self) if len(_forks) != self._forks else ()
        return frozenset(str(name) for name in (*self._asked, *unseen))


def unread_warning(who: str, name: object, read: Collection[str]) -> str:
    """`who` is the start of the sentence, such as "solver mine never read"."""
    cure = suggest(str(name), sorted(read)) if read else "check its spelling, or leave it out"
    return f"{who} the parameter {shown(name)}, so its value changed nothing; {cure}"
