"""The numbers that steer the estimator, and what each trades. docs/theory.md has the equations.

Times are in dominant periods and distances in traces, so that none depends on the sample interval.
A window is the radius of a Gaussian, as (traces, periods).
"""

SILENCE = 1e-6  # of the mean energy of a survey, below which there is nothing to match
SIGNIFICANCE = 4.0  # standard errors, at which the data call for a term of the model
VOLUME_POWER = 0.55  # of a window's radius in a volume, which has more traces within a radius
DOUBTFUL_ERROR = 0.12  # periods; two such errors reach the nearest zero crossing

# Wavelets and positions. A smaller term would be fitted to what strain and interpolation leave.
SMALLEST_PHASE = 1.5  # degrees for 100 periods of trace, and more for fewer
SMALLEST_OFFSET = 0.05  # traces, if no time shift could mimic it
SMALLEST_STATICS = 0.004  # RMS in periods

# The search
USUAL_BOUND = 3.0  # periods searched unless the data ask for more; the cost grows in proportion
SEARCH_WHITENING = 0.002  # floor under the spectrum; lower tells cycles apart, but admits noise
BALANCE_PERIODS = 4.0  # window of the gain that lets no strong event lead
# For a move of one period across traces and in time, against a perfect match in one cell: in a
# line, then in a volume. Higher ones resist noise, but miss a narrow or a shallow pushdown.
MOVE_PRICES = ((0.65, 2.5), (0.17, 1.2))
LARGEST_MOVE = 0.45  # periods between neighbours, so that no cycle is skipped
BRIGHTNESS = 0.65  # of the log ratio of energies; higher frees moves in weaker changes
GAS_DISCOUNT = 0.85  # on a delay where the monitor is brighter; 0 would prefer no sign
NOISE_VOTE = 0.5  # what a correlation counts for where an image stands no higher than its noise
SURE_MATCH = 0.4  # a correlation that noise seldom reaches in the windows below
HIGHEST_CHANCE = 2 / 3  # of a perfect match; even a small survey may trust a pick that is better
SURE_PICK = 0.01  # a probability of another cycle that counts as none
CLEAR_LEAD = 0.115  # of a perfect match, by which a pick must beat chance and the other cycles
PICK_WINDOW = (1.5, 0.75)  # by which the pick is smoothed; a wider one would blur a flank
COLUMN_WINDOW = (1.5, 4.0)  # narrow enough for a chimney, and long enough to average noise
CYCLE_WINDOW = (5.0, 4.0)  # over which cycles are compared: wider is surer, but says less of where
MATCH_WINDOW = (14.0, 16.0)  # over which the pick must beat chance, since a shift persists in time

# The noise. A shorter window follows more, and is itself noisier.
GAIN_WINDOW = (3.5, 0.75)  # about the least that holds a wavelet
NOISE_WINDOW = (8.0, 1.0)
WIDE_WINDOW = (14.0, 2.0)  # wider than a misaligned patch
UNREPEATED = 0.2  # share of the usual noise that grows with the signal, as at a sea floor
END_MARGIN = 1.0  # periods, over which the data fade out at a mute or an end, where filters ring
END_RINGING = 0.001  # share of the energy that is noise in that margin, however clean the data
LEAST_SIGNAL = 0.14  # share of a slope that counts as curvature, so that no step overshoots

# The priors. Pairs are for differences across traces, then in time.
SMOOTH_WINDOW = (48.0, 4.0)  # first correlation lengths; what these cannot follow may be an edge
LEAST_STRAIN = 0.07  # a floor under the strain at each time, as a share of its mean square
STRAIN_CELLS = 3.0  # radius over which that strain is averaged, so that a crest counts too
MISFIT_WINDOWS = ((1.5, 1.0), (2.0, 7.0), (5.0, 2.0))  # for a dipping fault, a flank, a patch
ZONE_SIGNIFICANCE = 6.0  # standard errors; a survey has many windows, and a zone lets noise in
SMALLEST_MISFIT = 0.012  # periods; a smaller one is left to the smooth prior
EDGE_MARGIN = (8.0, 2.5)  # window by which a zone is widened
EDGE_PRICES = (0.024, 0.056)  # higher quiets noise, but rounds off steps
EDGE_POWER = 0.5  # 1 would shrink large steps, and a lower one would break slopes into steps
EDGE_WINDOWS = ((0.9, 0.4), (3.0, 0.6))  # over which an edge is taken to continue
FLAT_STEP = 0.0015  # periods; a smaller difference counts as none
USUAL_INFORMATION = 250.0  # in a cell, per square period; better data earn a higher price
# As a share of that, for a line and a volume. More would flatten a weak match in a volume, where
# twice as many neighbours hold each trace.
LEAST_INFORMATION = (1.0, 0.15)

# The terms beside the time shift
LATERAL_SIZE = 2.0  # traces, by which images usually move if nothing shows how far
LATERAL_WINDOW = (4.0, 2.0)  # the widest over which a lateral move is taken to be even
DIP_LEAK = 0.01  # of a slope's power, which an error in the time shift passes off as distinct
ALIGNMENT = 0.001  # periods; interpolation and filters align no better, even without noise

# The errors (eqs. 14 to 16). The gains make them cover the true errors of drawn pairs.
BED_WINDOW, FLANK_WINDOW = (5.0, 1.0), (2.0, 4.0)  # the shapes of what smoothing rounds off
BIAS_GAIN = 6.0  # the fit has already taken most of what the data asked
CHANGED_WINDOW, CHANGED_GAIN = (2.0, 1.0), 3.5  # new reflections are alike from trace to trace
LOST_POWER = 8  # of the unlikeness; a lower one would doubt a weak match that persists
STEP_WINDOW = (3.0, 1.0)  # what varies faster than this is a step
GAP_WINDOW = (4.0, 4.0)  # in which the information is judged to be even or not
GAP_SHARE, GAP_GAIN = 0.2, 2.0  # of that information in a gap, whose step may lie at its very edge
LONE_UNEVENNESS = 0.5  # of that information, about an event that stands alone
