"""Daily coordinates from GNSS observations: engines, subnetworks and the datum."""
