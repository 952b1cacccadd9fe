"""RSF, SEG-Y, NumPy files and tables. Volumes are read and written a window at a time."""
