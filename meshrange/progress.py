"""A progress bar and a command's status line, which are shown on standard error if that is a terminal."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.spinner import Spinner
from rich.text import Text


class _StatusLine:
    """A line that shows the main thread's innermost step, and how long the command has taken."""

    def __init__(self) -> None:
        self.steps = ["Working"]
        self.asides: list[str] = []
        self._began, self._spinner, self._hidden, self._lock = time.monotonic(), Spinner("line"), 1, threading.Lock()
        self._live = Live(
            console=Console(stderr=True),
            get_renderable=self._text,
            refresh_per_second=4,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def _text(self) -> Spinner:
        step = " ".join([self.steps[-1], *(f"({aside})" for aside in self.asides[:1])])
        self._spinner.update(text=Text(f"{step}, {time.monotonic() - self._began:.0f} s", no_wrap=True))
        return self._spinner

    def refresh(self) -> None:
        with self._lock:
            if not self._hidden:
                self._live.refresh()

    def hide(self, more: int) -> None:
        """Add a request to hide the line (`more` = 1) or withdraw one (-1). It shows while there are none."""
        with self._lock:
            self._hidden += more
            if self._hidden:
                self._live.stop()
            else:
                self._live.start(refresh=True)


_lines: list[_StatusLine] = []


@contextmanager
def status_line() -> Iterator[None]:
    """Show a status line with the steps that `doing` names.

    Only the command line may use it, since only that knows of everything else that is printed.
    """
    if not _on_terminal():
        yield
        return
    _lines.append(line := _StatusLine())
    line.hide(-1)
    try:
        yield
    finally:
        _lines.pop().hide(1)


@contextmanager
def doing(step: str, aside: bool = False) -> Iterator[None]:
    """Name a step that may be slow, for the status line.

    Only the main thread's steps are shown. With `aside`, a step of any thread is shown in brackets beside them.
    """
    if not _lines or not (aside or threading.current_thread() is threading.main_thread()):
        yield
        return
    line = _lines[-1]
    (shown := line.asides if aside else line.steps).append(step)
    line.refresh()  # now, since the step may hold the GIL throughout
    try:
        yield
    finally:
        shown.pop()


@contextmanager
def status_hidden() -> Iterator[None]:
    """Clear the status line while something else has the terminal."""
    for line in (lines := _lines[:]):
        line.hide(1)
    try:
        yield
    finally:
        for line in lines:
            line.hide(-1)


@contextmanager
def progress_bar(label: str, total: int, done: int = 0, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Show a progress bar, and yield a thread-safe function that advances it by a number of items."""
    if not (shown and _on_terminal()):
        yield lambda count: None
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    with status_hidden(), bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda count: bar.advance(task, count)


def _on_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())
