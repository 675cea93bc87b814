"""The front doors of semidyn."""
