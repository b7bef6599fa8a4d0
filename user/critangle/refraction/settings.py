"""The empirical constants of a section's fit. Those of the picker are in `tuning.py`.

The picks' *scatter* is the scale of their residuals, which the fit estimates.
"""

# The grid
NODE_SPACING = 1.5  # geophone spacings; the picks resolve nothing finer
NODES_PER_SPREAD = 32  # at most, so that a dense spread costs no more than a usual one

# The picks
DOF = 6.0  # of Student's t, for picks and triggers: a few of each are blunders
LEAST_SCATTER = 0.002  # of the median time: the accuracy of the rays
STATED_SHARE = 0.75  # of the best picks' stated deviation: the least scatter that is believed
DOUBTFUL_FACTOR = 3.0  # on the deviation of a pick that may be on another arrival altogether
WEIGHT_RANGE = (0.5, 20.0)  # a pick's deviation over the median one, so that no pick rules a fit

# The priors
THICKNESS_ROUGHNESS = 0.4  # the usual change of ln thickness over the length of a spread
VELOCITY_ROUGHNESS = 0.15  # and that of ln velocity
ROUGHEST = 6.0  # times the usual roughness; beyond this, rays would not keep to their layers
RISE_SD = 0.3  # of the relative rise in velocity across a layer; half that if the picks show none
MOST_RISE = 4.0  # the bound on that rise
CONTRAST_SD = 0.02  # by which ln velocity may fall across an interface, or miss being continuous
STATICS_SD = 0.4  # scatters: the usual static of a geophone
PULSE_DRIFT = 1.5  # of the best picks' deviation; about 1/25 of a period on modelled records
PICK_LAG = 2.0  # the same for how far all picks lie behind the onsets; about 1/20 of a period
SHEAR_SD = 0.1  # of a thickness or Vs in a table of shear layers, unless its deviation is given
BOREHOLE_SD = 0.02  # of a borehole's depth, unless its deviation is given
TIED_LEVEL_SD = 0.005  # of ln thickness along the whole line, once it is scaled to the boreholes
RAY_DEPTH = 0.1  # of the longest offset: about how far rays reach into the last layer

# The search
MAX_STEP = 0.7  # of a logarithm; rays change their branches over more than this
START_RISE = 0.1  # of velocity across a layer; at 0 the times do not depend on a diving wave's
FAR_OUT = 4.0  # deviations of the shots' delays; the ground alone seldom moves a shot so far
UPPER_SHARE = 0.35  # of a layer's thickness, where it is cut in two for a start

# The choice of layers
MOST_LAYERS = 6
MOST_CHOSEN = 4  # layers; first breaks seldom show more branches
DECISIVE = 10.0  # of -2 ln likelihood (Kass and Raftery 1995, J. Am. Stat. Assoc. 90)
LEAST_CONTRAST = 1.3  # of velocities; a weaker one among several is as well taken for a gradient
# Deviations that prove a gradient; times follow its square, which has half as many. The first is
# used, and the stricter and the laxer one give rivals.
GRADIENT_PROOFS = (4.5, 6.75, 3.0)
SAME_INTERFACE = 1.35  # ratio of depths within which P and S are taken to see one interface
SATURATED = (1300.0, 2300.0)  # m/s, Vp of soil below the water table

# One shot alone
BREAK_TO_PEAK = 0.7  # periods from the break of a pulse to its peak
BREAK_LAG = 1 / 12  # periods by which a break, read at a quarter of its height, follows the onset
LEAST_DRIFT = 1 / 60  # periods; the drift of the breaks of a pulse that keeps its width
REFRACTOR_COST = 3 * DECISIVE  # for a second refractor, since relief bends one head wave as much
CLEAR_HEIGHT = 15.0  # noise deviations; a quarter of a lower half-cycle is lost in the noise
LEAST_SLIP = (0.2, 0.7)  # periods: the step to another half-cycle, of opposite and of equal sign
BESIDE_SOURCE = 0.12  # of the longest offset; a spread that starts nearer shows the direct wave

# The warnings
WRONG_TRIGGER = 3.5  # times the usual size of a shot's trigger error, or of the delay of all shots
BLUNDER = 5.0  # deviations
MOST_BLUNDERS = 0.1  # share of the picks, and three times that of one shot's
MOST_SCATTER = 0.06  # of the median traveltime; careful picks scatter by 1-3%
MOST_MISFIT = 0.09  # the same for the RMS misfit, in which blunders count too
CROOKED = 0.05  # detour over distance, which twice that share of the picks may pass
BOREHOLE_MISS = 0.3  # of ln depth; late picks near the source explain no more than this
REAL_CHANGE = 0.15  # of a depth or velocity, by which another section must differ to be named

# The deviations
DRAWS = 200  # they give a deviation to 5%
PROBES = 32  # draws that estimate how many unknowns the picks determine
RIVAL_TEMPERING = 4.0  # divides the costs of other layerings, which rest on rough priors
