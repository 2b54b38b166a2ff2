"""Physical constants shared by the subjects."""

GRAVITY_M_S2 = 9.80665
