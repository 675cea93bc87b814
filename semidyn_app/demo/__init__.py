"""A simulated network that goes through the same flows as a real one.

`stations.csv` holds twelve stations' positions, and velocities relative to Kinmen, from Chen et al.
(2017), report on the TWD97 deformation model for Taiwan's National Land Surveying and Mapping
Center. Everything else is made up.
"""
