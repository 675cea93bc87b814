"""The built-in engine: a static network solution from undifferenced carrier phase."""
