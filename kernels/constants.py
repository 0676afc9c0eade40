"""Physical constants (CODATA 2022) and the limits of the solvers."""

import math

MU0 = 1.25663706127e-6  # H/m
EPS0 = 8.8541878188e-12  # F/m
SPEED_OF_LIGHT = 299_792_458.0  # m/s
LOG_M = 0.5772156649015329 - math.log(2)  # ln m of eq. 10: m = exp(Euler's constant) / 2

MAX_WIRES = 256
MAX_LAYERS = 8  # of one kind that touch
MAX_SHEATHS = 4  # on one wire
MAX_TWISTS = 13  # twisted pairs, whose mean then takes 27 cross-sections
DEFAULT_TOLERANCE, LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE = 1e-5, 1e-2, 1e-8
LOSS_FLOOR = 1e-9  # a loss is judged against this share of the lossless part, if that is more than itself
