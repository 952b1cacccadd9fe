"""SEG-Y and Seismic Unix: their bytes, their grids, and the writing of both."""
