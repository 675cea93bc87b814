"""The quality report: static HTML that opens from disk and loads nothing from the network."""
