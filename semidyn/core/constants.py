"""Physical and statistical constants that several subjects need."""

SPEED_OF_LIGHT_M_S = 299_792_458.0
EARTH_ROTATION_RAD_S = 7.2921151467e-5
RIGIDITY_PA = 3e10
"""Of the crust."""
SIGMA_PER_MEDIAN_DEVIATION = 1.4826
"""For a normal distribution."""
