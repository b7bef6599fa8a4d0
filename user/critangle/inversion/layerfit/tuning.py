"""The empirical constants of the layer fit, each with its unit and reason.

A value for each column is in the order thickness, vp, vs, rho, qp, qs.
"""

# The ground.
USUAL_SOIL = {"rho": 1800.0, "qp": 30.0, "qs": 30.0}  # kg/m³, and quality factors
SATURATED_VP = 1500.0  # m/s, that of water
SOIL_VP_OVER_VS = 1.5  # that of dry sand; below it, a fit to uneven ground trades Vp for Vs
LEAST_VP_OVER_VS = 2**0.5  # for a start that is given; below it Poisson's ratio is negative
DEPTH_OVER_WAVELENGTH = 0.4  # a surface wave travels at a little under the Vs at this depth

# Priors, as relative deviations.
FIRST_PRIOR = (1.0, 0.8, 0.7, 0.15, 1.5, 1.5)  # about the layers read off a dispersion curve
OWN_START_PRIOR = (0.3, 0.5, 0.25, 0.1, 1.0, 1.0)  # surface waves have said little of Vp
GAIN_SD = 0.3  # of a trace's amplitude, as for geophones planted by hand
STATED_SD = 0.05  # of a curve, a section or a pick that states none
PRIOR_RANGE = 6.0  # prior deviations that an unknown may move, and at most a factor of e³

# The data.
MOST_PERIODS = 60  # of the dominant one, by default; the work grows as their square
MOST_CYCLES = 400  # at the highest frequency, where the user sets the window or the band
EARLY_TRACES, FINAL_TRACES = 48, 500  # the most that are fitted, evenly spread
CURVE_POINTS = 12  # a curve is averaged into so many, since neighbouring points share their errors
CLEAR_SIGNAL = 5.0  # a coefficient holds signal where its power is this many times the noise's
NEGLIGIBLE_SHARE = 0.02  # of a trace's power in its coda, or of the coefficients that are clear

# The verdict, by the share of the signal's power that is missed.
AT_NOISE = 0.003  # this much may be an error in the noise level
GOOD = 0.05  # of all arrivals, weak and strong alike
FAIR, LOST = 0.5, 0.65  # of the strong ones; past the second, more data only mislead
FAIR_CYCLES = 8.0  # the fewest that a fair fit follows; any layers can match the first few

# The search.
FIRST_CYCLES = 2.5  # a start that is 15% wrong is then well within half a cycle
EARLY_CYCLES = 5.0  # too few to choose among fits; a start from the surface waves is in phase there
RESTART_CYCLES = 30.0  # past so many, a random draw seldom falls within half a cycle of the truth
MOST_OWN_LAYERS = 7
ITERATIONS = 10  # of one descent
DRAW_SCATTER = 0.6  # of random starts, in prior deviations
WEAK = 0.003  # the relative deviation from which an unknown is drawn again in a restart
# Derivatives are reused until the latest wave may have shifted by this many cycles, or a density
# or Q has changed by this fraction.
STALE = 0.05

# The weight of the evidence. Residuals share their errors where the model is wrong, so χ² is
# divided by an inflation.
SHARED_ERROR = 0.007  # the inflation for each residual, times the missed share
MOST_MISSED = 0.3  # the share beyond which the inflation grows no more
CLEAR_GAIN = 30.0  # of χ², that one more layer must gain; about 5 ln N, as in Schwarz's criterion
START_GAIN = 10.0  # the same among the starts: 2 for each of its five unknowns, as in Akaike's
CLOSE = CLEAR_GAIN / 2  # of χ², within which a fit is a rival of the best

# The deviations. The allowance for a wrong model is the missed share of the signal times these
# relative errors. A surface wave would be wholly out of phase if Vs were 15% off.
WRONG_MODEL = (1.0, 0.5, 0.15, 0.15, 1.0, 1.0)
LEAST_SD = 1e-3  # relative; no survey's distances, and no other modeller, are better than this
JACKKNIFE_BLOCKS = 12  # stretches of the spread
RESOLVED = 0.15  # the largest relative deviation of a resolved velocity
UNRESOLVED = 0.4  # of the prior's deviation, above which a value owes much to the prior
# The relative deviation taken for Vs below the depth that is resolved; and for each factor of e
# from there to 30 m, if that is more.
UNSEEN_SD = 0.3
