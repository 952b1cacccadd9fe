"""Time-lapse registration by local similarity (Fomel and Jin, 2009)."""
