"""Write files whole or not at all, from one process at a time, and never over someone else's."""

from meshrange.files.locks import sole_writer
from meshrange.files.whole import atomic, write_text

__all__ = ["atomic", "sole_writer", "write_text"]
