"""The station register."""
