"""The methods of Fomel and Jin (2009), "Time-lapse image registration using local similarity".

`division` divides smoothly, and `local` makes a similarity of two such ratios. `scan` takes that
for trial warps, `pick` finds the best trend through the scan, and `velocity` turns it into a ratio
of velocities. `sliding` is the plain windowed correlation on which local similarity improves.
"""
