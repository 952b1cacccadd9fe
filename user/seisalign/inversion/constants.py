"""The numbers that steer the inversion. Windows are as in `refinement.constants`."""

GARDNER = 0.25  # the relative change of density over that of velocity, unless it is given
USUAL_REFLECTIVITY = 0.025  # RMS in samples of a tenth of a period; the prior of a wavelet's scale
SCALE_SPREAD = 0.5  # of the logarithm of that scale, between one rock and another
HALO_SPREAD = 0.12  # of a bed's halo at the right scale, which real gradients and noise leave
WHITENING = 0.005  # floor under the spectra; lower sharpens beds, but trusts the wavelet more
WAVELET_PERIODS = 3.0  # half the length of a filter
UNREPEATED = 7.0  # times the usual share of a strong event that does not repeat, for the worst ones

# The penalties, as (strength, power, floor), in units of the strain that one trace can just detect.
SIZE = (0.012, 0.5, 0.02)  # stronger keeps quiet rock quieter, but thins a thick reservoir
STEPS = (0.3, 0.5, 0.02)  # of differences in time, which make beds blocky
BREAKS = (1.0, 1.0, 0.05)  # of differences along the layers, which let a front be sharp
BED_WINDOW = (1.5, 0.0)  # over which a bed is taken to continue
DIP_WINDOW = (4.0, 1.0)
BACKGROUND_PERIODS = 14  # a strain that holds for half of this is the overburden's, and is free
START_PERIODS = 1.5  # radius over which the registration's shifts are smoothed
STATIC_ERROR = 0.005  # periods, of the delay at the top that the registration gives

THIN_BEDS = 0.22  # share of a bed's contrast that can be traded against its thickness
UNEXPLAINED = 4.0  # times the variance of the noise, at which a residual gets a warning
