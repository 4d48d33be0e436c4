"""The standard picture of an expansion."""

from typing import TypeVar

import numpy as np

from meshrange.geodesics.wavefront import Wavefront
from meshrange.models.expansion import Expansion
from meshrange.viz.layers import Layers

Picture = TypeVar("Picture", bound=Layers)


def front_steps(distance: float) -> list[float]:
    return list(np.linspace(0, distance, 11)[1:])


def portray(picture: Picture, run: Expansion, wave: Wavefront) -> Picture:
    """Sectors in colour, predicted fronts in white and lineages in black."""
    return (
        picture.sectors(run).predicted_fronts(wave, front_steps(run.distance), color="white", width=0.8).lineages(run)
    )
