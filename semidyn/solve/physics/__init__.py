"""Models of what the signals pass through and of how stations and satellites move."""
