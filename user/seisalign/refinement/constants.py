"""The numbers that steer the estimator, and what each trades. docs/theory.md gives the equations.

Times are in dominant periods and distances in traces, so that none depends on the sample interval.
A window is the radius of a Gaussian, as (traces, periods).
"""

# Wavelets. A phase that is only chance would shift every sample, so it must earn its place.
PHASE_SIGNIFICANCE = 4.0  # standard errors
SMALLEST_PHASE = 1.5  # degrees for 100 periods of trace, and more for fewer; strain makes about 1
SMALLEST_BAND_MISMATCH = 0.15  # RMS log ratio of the spectra; below it, filtering only costs time
SEGMENT_PERIODS = 10  # of a window that measures phase: longer is sharper, but strain blurs it

# The search. Prices are for a move of one period, against a perfect match in one cell.
USUAL_BOUND = 3.0  # periods searched unless the data ask for more; the cost grows in proportion
WIDEST_BOUND = 24.0  # periods; keeps the time linear in the length of a trace
TRIALS_A_PERIOD = 7  # fewer miss the peak of the correlation
SEARCH_BAND = (0.15, 2.0)  # over the dominant frequency; wider tells cycles apart, but admits noise
SEARCH_WHITENING = 0.015  # floor under the spectrum that is flattened, with the same trade
BALANCE_PERIODS = 3.0  # window of the gain that lets no strong event lead
TIME_PRICE = 2.4  # higher resists noise, but lags behind a large strain
LATERAL_PRICE = (
    2.2  # for cells one trace wide; higher carries a weak match farther, but narrows a plume
)
STEEPEST_FLANK = 0.15  # periods a trace; steeper skips the cycles that place a flank
SIGNAL_TRACES = 30.0  # window in which the first reflections must beat chance
CHANCE_MATCH = (0.2, 0.3)  # correlations there, from noise alone to surely signal
SEARCH_SMOOTHING = 1.0  # traces; more quiets noise, but blurs those cycles too
SOFTENING_DISCOUNT = 0.4  # for a delay where the monitor is brighter, as gas makes; 0 is neutral
MESSAGE_WEIGHT = 0.4  # below one, because the loops of a grid count evidence again and again

# The likelihood.
GAIN_WINDOW = (3.0, 0.7)  # shorter follows a bright spot, but also the noise
NOISE_WINDOW = (8.0, 1.0)  # the same, for the level of the noise
SIGNAL_WINDOW = (14.0, 2.0)  # over which edges look for signal; wider than a misaligned patch
SIGNAL_BOOST = 2.0  # of the Wiener weight there; higher moves edges sooner, but lets noise in
MOST_UNEVEN = 8.0  # no cell outweighs the mean of the live ones by more
BEST_PRECISION = 0.003  # samples, in one cell: what interpolation allows
SILENCE = 1e-6  # of the mean energy of the survey
NEGLIGIBLE_ENERGY = 1e-4  # the same, where a gain is no longer measured

# Gauss-Newton steps.
START_WINDOW = (4.0, 0.8)  # smooths the pick, so that the data and not the search place each edge
ROUGH_BAND = (0.32, 1.7)  # over the dominant frequency; a higher band forgives less of a poor start
ROUGH_STEPS, FINE_STEPS, LEARNING_STEPS, SETTLING_STEPS = 5, 6, 2, 2
ROUGH_ENOUGH = 0.02  # RMS step in periods
FINE_ENOUGH = 0.01  # RMS step in samples
USUAL_NOISE = 0.1  # over the signal; with less, a first step must be smaller still to be the last
FIRST_PRIOR_WINDOW = (24.0, 3.0)  # correlation lengths before any are estimated
FIRST_PRIOR_LOOSENESS = 8.0  # a stiff first prior would drag isolated events off their cycle
ROUGHNESS_DAMPING = 0.2  # of the second difference of a step, which would overshoot

# Zones of edges. A pair of limits holds away from any zone, then beside one, so that zones grow.
MISFIT_WINDOWS = ((1.5, 1.0), (1.5, 3.0), (5.0, 2.0))  # for a dipping fault, a steep one, a patch
MISFIT_SIGNIFICANCE = (5.0, 2.5)  # standard deviations; lower finds fainter edges, and false ones
SMALLEST_MISFIT = 0.012  # periods; a smaller one is left to the smooth prior
SMALLEST_ROUGH_MISFIT = 0.04  # periods, before the smooth prior has been estimated
DEPARTURE_WINDOW = (1.5, 2.0)  # over which the smooth shift is compared with the pick
LARGEST_DEPARTURE = (0.3, 0.15)  # periods; lower keeps more of a plume, and of coherent noise
WEAKEST_MATCH = 0.15  # correlation below which a pick is not worth keeping
SMALLEST_EDGE = 0.015  # periods; a zone whose edges come out smaller goes back to the smooth prior
EDGE_SIGNIFICANCE = 5.0  # standard errors, likewise
SURE_EDGE = (0.3, 0.06)  # periods; a larger one is kept even where the data are too weak to tell
EDGE_MARGIN = (8.0, 3.0)  # window by which a zone is widened

# The prior inside those zones. Pairs are for differences across traces, then in time.
STIFFNESS = (5.5, 16.0)  # of a difference of UNIT_STEP; higher quiets noise, but rounds off steps
USUAL_INFORMATION = 250.0  # in a cell, per square period; better data earn a stiffer prior
UNIT_STEP = 0.01  # periods
FLAT_STEP = 0.0005  # periods; a smaller difference counts as none
STIFFNESS_POWER = 1.7  # 1 is total variation, which shrinks a large step; 2 would price all alike
EDGE_WINDOW = (3.0, 0.4)  # along which an edge is taken to continue
EDGE_DIP = 0.5  # share of a step across traces that is allowed in time too, for dipping faults
REWEIGHTINGS, MEMBRANE_STEPS = 4, 40  # in each Gauss-Newton step; more cost time and gain little
DIP_WINDOW = (5.0, 3.0)  # over which the dip of an edge is measured
SOFTENING = (1.6, 1.2)  # window that averages over the place of an edge, where data are weak
HALF_SOFTENING = 200.0  # information in a cell, per square period, that halves it across traces
EDGE_SUPPORT = (2.0, 2.0)  # window whose data are taken to support a shift, for its error
LARGEST_EDGE_ERROR = 0.09  # periods; where the fit has no information, the search still placed it
EDGE_PLACE = 0.8  # standard error of the place of a step, in traces and cells

# Statics.
STATICS_WINDOW = 10.0  # traces; what is smoother than this is left to the smooth prior
SMALLEST_STATICS = 0.004  # RMS in periods; less could be the curvature of a smooth shift
STATICS_SIGNIFICANCE = 4.0  # standard errors, for the statics of a survey as a whole
LONE_SIGNIFICANCE = 5.0  # the same, in both halves of a trace, for a static that no other has

# Doubt.
MATCH_WINDOW = (8.0, 2.5)  # over which a match is judged: wider is surer, but says less of where
CONVINCING = 0.3  # correlation; aligning unrelated images reaches nearly this
CONVINCING_IF_CONTINUOUS = 0.45  # the same, where the noise is continuous across traces
CONTINUITY_TRACES = 4.0  # window in which noise that is continuous across traces shows
CHANCE = 2.5  # standard deviations of a chance correlation, which count where traces are few
ABOVE_NOISE = 2.0  # times the energy of the noise, below which no match is expected
DECISIVE_MARGIN = 1.0  # perfect cells by which a pick must beat the next cycle to leave no doubt
CARRIED_ERROR = 0.05  # periods, of a shift that has no match of its own but has one nearby
NEARBY = (60.0, 12.0)  # the window that says what is nearby
NOTABLE_UNMATCHED = 0.03  # share of a survey that earns a warning
NOTABLE_AT_BOUND = 0.002  # the same, for picks along the bound
