"""Where and when a population starts: as users give it, and as the rest of meshrange takes it."""

from meshrange.surface.starts.kinds import Curve, Edge, Patch, Starts

__all__ = ["Curve", "Edge", "Patch", "Starts"]
