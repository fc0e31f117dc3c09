"""A mass on a spring, and its free vibration."""

import numpy as np

import greda as g

MASS, OMEGA = 2.0, 10.0
STIFFNESS = MASS * OMEGA**2
PLUCKED = {"displacement": {"m": {"ux": 1.0}}}


def oscillator(law=STIFFNESS):
    domain = g.Domain(1)
    domain.add_node(0, name="ground")
    domain.add_node(0, name="m", mass=MASS)
    domain.fix("ground")
    domain.add(g.Spring((domain.nodes["ground"], domain.nodes["m"]), ux=law), "spring")
    return domain


def decay(t, ratio):
    damped = OMEGA * np.sqrt(1 - ratio**2)
    return np.exp(-ratio * OMEGA * t) * (np.cos(damped * t) + ratio * OMEGA / damped * np.sin(damped * t))
