"""The numbers that steer the inversion. Windows are as in `refinement.constants`."""

# Rocks
GARDNER = 0.25  # the relative change of density over that of velocity, unless it is given
LEAST_FLUID = 0.05  # of that ratio; with less, no fluid was replaced
VS_OVER_VP = 0.4  # of usual sediments; it matters only at an angle
LARGEST_FALL, LARGEST_RISE = -0.5, 0.5  # gas in the softest sand does less
USUAL_REFLECTIVITY = 0.034  # RMS in samples of a tenth of a period, in the louder part of a trace
BLUE = 0.5  # the power of frequency with which reflectivity rises (Walden and Hosken, 1985)
STRONGEST_REFLECTION = 0.3  # that of a hard sea floor

# The wavelet, where none is given
WAVELET_PERIODS = 3.0  # half the length of a filter
LOW_CUT = 0.2  # of the dominant frequency; no source has less, but a smoothed spectrum seems to
SCALE_SPREAD = 0.5  # of the logarithm of its scale, between one rock and another
ZERO_PHASE_ODDS = 1.0  # half the log odds of zero phase, at which surveys aim, against 90 degrees
KURTOSIS_ODDS = 0.02, 7.0  # the change of kurtosis with phase that is chance; and the highest odds
QUIET_WATER = 0.1  # of the power of a first event, which noise and mutes' ringing stay under
SEA_FLOOR_CHANCE = 0.85  # that such an event is a lone rise in impedance
SEA_FLOOR_ERROR = 0.6  # radians, by which the beds just beneath it turn its phase
FIRST_LOBE = 0.55  # of a first event's peak: above a Ricker's side lobe, and under a causal break
PRECURSOR_PERIODS = 1.2, 0.3  # before that lobe, between which a causal wavelet is silent
NO_PRECURSOR = 0.02  # RMS there over the lobe; a wavelet of constant phase has about 0.1
BREAK_ERROR = 0.5  # radians, of a minimum phase that is computed from the band alone
CAUSAL_ERROR = 1.0  # radians at 90 degrees, where a wavelet may be causal, and so misplace a bed
EVIDENCE_SHARE = 0.03  # of the objective's range over phases, that counts as a factor of e in odds
CHANCE_FALL = 20.0  # by which the objective varies with the wavelet where nothing has changed
SHRINKAGE = 0.3  # in log scale, and again for each radian of doubt: too weak a wavelet rings
LEAST_SCALE_ERROR = 0.12  # that an unknown density or angle leaves
PHASE_SHARE = 0.4  # of a bed that a radian of error misstates; a small move of it hides the rest
POOR_SCALE, POOR_PHASE = 0.42, 0.8  # errors that get a warning, as a logarithm and in radians

# Matching and noise
GAIN_PERIODS = 3  # of the windows through which a gain's trend in time is fitted
FAINT, FEWEST_EVENTS = 1e-3, 6  # a trace needs so many periods above that share of its peak energy
ECHO_PERIODS = 1.5, 0.4  # the least lag of a water-layer multiple, and the reach of its filter
ECHO_TRACES = 2.0  # over which the difference is averaged, so that no sample weighs itself
ECHO_DAMPING = 0.01  # keeps that filter small outside the band
LEAST_ECHO = 0.025  # of the difference, which chance seldom explains
WHITENING = 0.002  # floor under the spectra; lower sharpens beds, but trusts the wavelet more
QUIET = 4.0  # times the lower quartile of the difference's power, which noise alone stays under
CLEANEST = 2e-3  # share of the energy that counts as noise in any survey
MODEL_ERROR = 0.14  # share of a new reflection that thin beds and the wavelet leave unexplained
CODA = 0.2  # share of it that returns later, in multiples of other rock and in its shadow
# The share of the effect of a delay that multiples may lack, or have twice: in any survey, and in
# one that is said to have them.
MULTIPLES = 0.35, 0.9
CODA_SEEN = 4.0  # times the difference that is seen beneath a change, which bounds those two
SEA_FLOOR_PERIODS = 5  # from the first event
UNREPEATED = 7.0  # times the usual share of those that does not repeat, for the worst ones
# For a residual to be named: times the noise, along a line and in a volume, whose mean over more
# traces shows smaller flaws; and its share of the difference.
UNEXPLAINED = (3.0, 5.0), 0.25

# The penalties, as (strength, power, floor, window), in units of the strain that one trace can just
# detect, and for traces with USUAL_PERIOD samples in a period.
Sparse = tuple[float, float, float, tuple[float, float]]
USUAL_PERIOD = 9.0
SIZE: Sparse = (0.04, 0.2, 0.015, (1.5, 0.1))  # stronger quiets still rock, but thins a thick bed
STEPS: Sparse = (0.17, 0.35, 0.015, (1.5, 0))  # of differences in time, which make beds blocky
BREAKS: Sparse = (0.5, 0.7, 0.05, (1, 0.1))  # of those along the layers, which let a front be sharp
IN_VOLUME, BREAKS_IN_VOLUME = 0.65, 0.4  # of those strengths, as more neighbours hold each trace
PATCHY = 0.5  # the power of the coherence by which they fall there, as such noise has no specks
DIP_WINDOW = (4.0, 1.0)
START_WINDOW = (1.5, 1.5)  # over which the registration's shifts are smoothed
START_ERROR = 0.01  # periods, in any of them, lest one clean event outweigh the next one down
STATIC_ERROR = 0.005  # periods, of the delay at the top that the registration gives
LEAST_TRUST, USUAL_PRECISION = 0.1, 0.67  # of a dead trace; and of a trace that earns it whole

# The smooth strain of an overburden
BACKGROUND_TRACES = 8  # along each side of a cell, which is one period long
BACKGROUND_PERIODS = 20.0  # over which it stays alike: some hundreds of metres of rock
BACKGROUND_NEIGHBOURS = 2.0  # cells, over which beds and overburdens are alike
ALIKE_CELLS = 0.75  # over which the variance of the smooth strain is averaged, lest one run away
JUMP_CELLS = 0.6  # over which a jump is shared down a column, since a thick bed fills several
JUMP_PRICE = 0.4  # degrees of freedom; a jump that the delays determine less well than that closes
DELAY_FLOOR = 0.003  # periods of error in a delay, which no number of traces removes
FIRST_RISE = 0.01  # periods of delay in a cell, from which both variances are learned
BACKGROUND_ROUNDS = 20  # with half as many, small jumps are still open

# The fit
WHOLE_STEPS = 2  # on all the rock, after which beds stand out
CHEAP_SOLVE, FULL_SOLVE = 4, 14  # the most conjugate gradients in a step there, and about the beds
TRIAL_STEPS = 6  # for each wavelet that is tried; with fewer, a wrong phase may win
MULTIPLE_STEPS = 2  # between estimates of the multiples
OPEN, OPEN_TRACES = 0.3, 2.5  # of the detectable strain, and over which: the prior closes less
OVER_NOISE = 1.7  # times the peak at a usual time, which grows with the number of traces
MISSED = 5.0  # standard deviations of a thin bed's match to the residual; noise seldom reaches it
BED_MARGIN = 2.0  # periods, beyond which a wavelet has hardly any energy
ENOUGH = 0.003  # the fall of the objective, for each period of trace, that ends a fit or a solve

# The errors. The gains make them cover the true errors of drawn earths.
BED_WINDOW, BESIDE_WINDOW = (1.5, 0.33), (8.0, 0.0)  # within which a bed may lie, and may go on
THIN_BEDS = 0.08  # share of a bed's contrast that can be traded against its thickness
SHRUNK = 0.1  # of the square of the detectable strain, by which the prior may have shrunk a bed
DAMPING, HIDDEN_WINDOW = 0.1, (3.0, 0.5)  # of the plain inversion of the residual
HIDDEN_GAIN = 2.6  # since that lacks the low frequencies of a bed
NOISE_MARGIN = 1.4  # times the usual power of that, which noise reaches
UNDER_NOISE = 0.25  # share of that power, which a change may have and still hide

# The anomalies (eq. 23)
BODY_TRACES = 2.0  # the radius of the smallest body that is sought
SURE_MARGIN = 1.0  # standard errors beyond the largest that noise gives, which the prior takes
SURELY_LISTED = 2.2  # times the limit, since the prior may close a bed that only just exceeds it
OVER_ERROR = 0.7  # of its stated error, which side lobes and multiples seldom reach
BODY_EDGE = 0.3  # of the limit, down to which a body reaches
JOINED_PERIODS = 0.5  # beds that are closer than this are not resolved, and count as one
ALIKE_TRACES = 5.0  # over which errors are alike
SUMMED_SHARE = 0.5  # of the errors down a trace, which partly cancel in a delay
DELAY_ERROR = 0.17  # share of a delay that the rock and the prior leave open in every trace alike
SCALE_SHARE = 0.6  # of the wavelet's error that reaches a delay, which the shifts also measure
