"""The column names that tables throughout semidyn share. Lists, as pandas selects by them."""

XYZ = ["x_m", "y_m", "z_m"]
OFFSETS = ["de_mm", "dn_mm", "du_mm"]
SIGMAS = ["se_mm", "sn_mm", "su_mm"]
VELOCITIES = ["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]
VELOCITY_SIGMAS = ["se_mm_yr", "sn_mm_yr", "su_mm_yr"]
