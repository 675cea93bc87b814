"""The workspace and its tables."""
