"""`meshrange paper`: the paper's figures, and a test of its claims."""

from pathlib import Path

from meshrange.cli.common import Switch, say


def paper(*, quick: Switch = False, workers: int | None = None, out: Path | None = None) -> None:
    """Make the figures and videos of Beller et al., with their data, and test the paper's claims.

    Args:
        quick: Coarser and with fewer replicates, which takes minutes and leaves some claims undecided.
        workers: Threads; by default all cores.
        out: The folder; by default meshrange-paper or meshrange-paper-quick. The same command resumes it.
    """
    from meshrange import checks
    from meshrange.studies.paper import settings
    from meshrange.studies.paper.reproduce import reproduce

    if workers is not None:
        checks.whole("--workers", workers, 1)
    folder = (out or Path("meshrange-paper-quick" if quick else "meshrange-paper")).expanduser()
    table = reproduce(folder, settings.QUICK if quick else settings.FULL, workers, lambda step: say(step, error=True))
    say(f"{table}\nFigures, data and this table are in {folder}")
