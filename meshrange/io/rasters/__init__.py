"""Files of gridded values, as they are stored: heights, or speeds."""
