"""The command line: parsing and printing only."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from cyclopts import App, CycloptsError

from meshrange import __version__
from meshrange.cli.common import is_interrupt, say
from meshrange.cli.process import tune_process
from meshrange.errors import MeshrangeError, MeshrangeWarning
from meshrange.progress import status_hidden, status_line

_COMMANDS = ["run", "forecast", "predict", "distance", "fit", "origin", "info", "view", "movie", "export", "paper"]


def application() -> App:
    app = App(
        name="meshrange",
        help="Range expansions on curved surfaces.",
        version=__version__,
        help_format="plaintext",
        suppress_keyboard_interrupt=False,
    )
    for rank, name in enumerate(_COMMANDS):
        app.command(status_line()(getattr(import_module(f"meshrange.cli.{name}"), name)), sort_key=rank)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 0, or 2 for bad input with one message and no traceback."""
    if arguments is None:
        tune_process()
    try:
        with warnings.catch_warnings():
            _print_warnings_plainly()
            application()(
                arguments,
                exit_on_error=False,
                print_error=False,
                result_action="return_value",
            )
    except (MeshrangeError, CycloptsError) as error:
        _say_why(f"error: {error}", error)
        return 2
    except MemoryError as error:
        _say_why("error: Out of memory. Use a larger --spacing, fewer --workers or a coarser surface.", error)
        return 2
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        _say_why("Interrupted.", error)
        sys.stdout.flush()
        os._exit(130)  # worker threads may be in the middle of a long replicate
    return 0


def _say_why(message: str, error: BaseException) -> None:
    """With the notes in which the command told what it has saved."""
    say(" ".join([message, *getattr(error, "__notes__", [])]), error=True)


def _print_warnings_plainly() -> None:
    usual, said = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, MeshrangeWarning):
            with status_hidden():
                usual(message, category, *where, **more)
        elif str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}", error=True)

    warnings.simplefilter("always", MeshrangeWarning)
    warnings.showwarning = show
