"""The drawing code that maps and scenes share: colour on the surface (paint), and lines and dots (strokes)."""
