"""Time, the ellipsoid, local axes, errors and the records that every layer shares."""
