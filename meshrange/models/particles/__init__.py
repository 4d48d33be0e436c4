"""The particle model."""

from meshrange.models.particles.model import Particles

__all__ = ["Particles"]
