"""Telling whoever listens that a model has changed, without Qt."""

from collections.abc import Callable
from typing import Any


class Event:
    """Calls its listeners in the order that they connected. For the window's thread only.

    A listener is kept for as long as the event is, unless it disconnects.
    """

    def __init__(self) -> None:
        self._listeners: list[Callable[..., object]] = []

    def connect(self, listener: Callable[..., object]) -> None:
        self._listeners.append(listener)

    def disconnect(self, listener: Callable[..., object]) -> None:
        self._listeners.remove(listener)

    def emit(self, *arguments: Any) -> None:
        for listener in self._listeners.copy():
            listener(*arguments)
