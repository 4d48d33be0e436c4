"""What is under way, on standard error and on a terminal only: a progress bar, and a command's status line."""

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
    """The innermost step of the main thread, and how long the command has taken."""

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
        """Requests to hide nest: 1 makes one, and -1 takes it back."""
        with self._lock:
            self._hidden += more
            if self._hidden:
                self._live.stop()
            else:
                self._live.start(refresh=True)


_lines: list[_StatusLine] = []


@contextmanager
def status_line() -> Iterator[None]:
    """Show what `doing` says. It is for the command line alone, which knows of everything else that is printed."""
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
    """Name a step that may be slow. Only the main thread's are shown, but any thread's `aside` is shown beside them."""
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
    """Yield a function, safe in any thread, that takes how many more are done."""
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
