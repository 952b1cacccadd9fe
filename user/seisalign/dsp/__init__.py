"""Signal processing that knows no survey: coarse grids, spectra, filters, phase and warping."""
