"""What maps and scenes are both drawn from: paint on a canvas, and strokes above it."""
