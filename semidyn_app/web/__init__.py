"""The web converter and its administration. Its routes are public; its modules are not."""
