"""`meshrange paper`: the paper's figures, and a test of its claims."""

import time
from pathlib import Path

from meshrange.cli.common import Switch, is_interrupt, say
from meshrange.files.claims import resumed_folder


def paper(*, quick: Switch = False, workers: int | None = None, out: Path | None = None) -> None:
    """Make the figures and videos of Beller et al., with their data, and test the paper's claims.

    Args:
        quick: Coarser and with fewer replicates, which takes minutes and leaves some claims undecided.
        workers: Threads; by default all cores.
        out: The folder; by default meshrange-paper or meshrange-paper-quick. The same command resumes it.
    """
    began = time.time()
    from meshrange import checks
    from meshrange.studies.paper import settings
    from meshrange.studies.paper.reproduce import reproduce

    if workers is not None:
        checks.whole("--workers", workers, 1)

    def fill(folder: Path) -> str:
        try:
            size = settings.QUICK if quick else settings.FULL
            return reproduce(folder, size, workers, lambda step: say(step, error=True))
        except BaseException as error:
            if is_interrupt(error):
                error.add_note(f"The steps that were finished are in {folder}, and the same command does the rest.")
            raise

    with resumed_folder(out, "paper-quick" if quick else "paper", began, fill) as (folder, table):
        say(f"{table}\nFigures, data and this table are in {folder}")
