"""The command line: parsing and printing only."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from cyclopts import App, CycloptsError

from meshrange import __version__
from meshrange.cli.common import say
from meshrange.cli.process import tune_process
from meshrange.errors import MeshrangeError, MeshrangeWarning
from meshrange.progress import status_hidden, status_line

_COMMANDS = ["run", "forecast", "predict", "distance", "origin", "info", "view", "movie", "export", "paper"]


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
        say(f"error: {error}", error=True)
        return 2
    except MemoryError:
        say("error: Out of memory. Use a larger --spacing, fewer --workers or a coarser surface.", error=True)
        return 2
    except (KeyboardInterrupt, SystemError) as error:
        # Ctrl-C inside a compiled kernel surfaces as the cause of a SystemError.
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__
        if cause is None:
            raise
        say("Interrupted. Finished replicates are saved, and the same command goes on from them.", error=True)
        sys.stdout.flush()
        os._exit(130)  # worker threads may be in the middle of a long replicate
    return 0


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
