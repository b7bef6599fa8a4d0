"""The empirical constants of the picker. Those of a section's fit are in `settings.py`.

A *period* is that of the first arrivals, and a *height* is in deviations of the noise.
"""

# The traces
PERIOD = 32  # samples in a period, after resampling
LEAST_SAMPLES = 16  # in a record
MOST_SAMPLES = 1 << 14  # after resampling; first breaks come long before that
SMOOTHING = 1 / 16  # periods: width of the Gaussian that removes noise above the signal's band
LIGHT_SMOOTHING = 1 / 48  # periods: only enough to resample, so that onsets stay sharp
LOW_CUT = 1 / 8  # of the dominant frequency; it removes drift
EVENT_RATIO = 12.0  # of peak to quiet RMS, which steady noise does not reach
# The share of a trace's peak that counts as noise. For P it is the error of modelled data. For SH
# it hides the faint P wave that a point force sends ahead, even on the transverse component.
FLOORS = {"pp": 2e-4, "sh": 0.01}

# The half-cycles
BREAK_LEVEL = 0.25  # of a half-cycle's height; a fixed share does not come later as it fades
SURE = 5.0  # height that noise alone does not reach
DETECTABLE = 2.5  # height below which an arrival is not worth considering
SOUND_SPEED, SOUND_RANGE = 340.0, 0.05  # m/s, and its relative change between -10 and 40 °C
# Shares of what follows, up to which a half-cycle is the ringing of the recorder's filter or, at
# the speed of sound, the air wave.
RINGING, AIR_WAVE = 0.012, 0.025
HIGH_PITCH = 0.5  # what smoothing removes over what it keeps, at 2.4 times the dominant frequency
CREW_NOISE = 1e-3  # of a trace's peak; noise this faint comes in bursts, as from footsteps

# The path from trace to trace
MOST_CELLS = 300  # of time, in the search for the path
FULL_SPREAD = 48  # more traces than this say the same, and must not outvote the costs below
# A clear first half-cycle scores about 1. These are the costs of a period's step out of line, of a
# change of polarity, and of passing over a clear half-cycle.
STEP_COST, FLIP_COST, SKIP_COST = 3.0, 0.5, 2.0
# The last two beside a prediction, which is a better guide than a neighbour's time.
GUIDED_FLIP_COST, GUIDED_SKIP_COST = 1.2, 1.5
STRONG = 0.3  # of a trace's peak: motion that surely follows the shot
MEMORY = 0.7  # the share of its slope and polarity that a path keeps from one trace to the next

# The stacks of neighbours
INDEPENDENT = 5.0  # samples in the correlated window, which say how much a correlation proves
REVERSAL_COST = 3.0  # -ln of the odds that two geophones have opposite polarity
PULSE_CHANGE = 0.15  # of its RMS, by which the pulse differs across a whole spread
LEAST_NEIGHBOURS, MOST_NEIGHBOURS = 4, 16  # on each side; between these, a twelfth of the spread
LEAST_WEIGHT = 0.03  # of a trace's own, below which a neighbour would change nothing

# The slant stacks
ANYWHERE = 5.5  # height that a stack must pass, where thousands of lines are tried
FROM_SOURCE = 4.3  # and where they all start with the direct wave
MOST_TRIALS = 200  # of slownesses, of intercepts and of traces

# The onsets
ONSET_LEVEL = 0.02  # of the first half-cycle's height: the least that is taken for motion
ONSET_NOISE = 3.0  # and the least in deviations of the noise just before it
ONSET_SD = 1 / 40  # periods: the error of a clear onset, which comes of the pulse's shape
LEAST_SIGNAL = 1.0  # RMS of a trace's own first period over that of its noise

# The picks that a section guides
PASSES = 3  # of fitting the section and picking again
GUIDE_LAYERS = 3  # with gradients, enough to follow any traveltime curve
GUIDE_SD = 1 / 10  # periods: the least deviation of a predicted time
GUIDED_FLOOR = 0.25  # of the usual: with time and polarity known, a fainter arrival is trusted
DOUBTFUL_SD = 1 / 10  # periods: a pick with a greater deviation may be on the wrong half-cycle
DOUBTFUL_RESIDUAL = 3.5  # deviations from the section's time
