"""Blows whose values follow from a formula: lungs that empty exponentially."""

import math

import numpy as np

LEAD_S = 0.3


def volumes(fvc_l=4.0, tau_s=0.6, seconds=8.0, fs_hz=100):
    t = np.arange(round((LEAD_S + seconds) * fs_hz)) / fs_hz - LEAD_S
    return fvc_l * -np.expm1(-np.maximum(t, 0) / tau_s)


def fev1_l(fvc_l=4.0, tau_s=0.6):
    return fvc_l * -math.expm1(-1 / tau_s)


def blow_body(fvc_l=4.0, tau_s=0.6, seconds=8.0, curve=None, **value):
    """The paper's body. `value` adds to, or replaces, what the device says."""
    curve = volumes(fvc_l, tau_s, seconds) if curve is None else curve
    said = {"FVC": fvc_l, "FEV1": round(fev1_l(fvc_l, tau_s), 3), **value}
    return {"value": said, "graph": {"timeseries": np.round(curve, 4).tolist(), "XY": []}}


def hesitant(fvc_l=4.0, tau_s=0.6):
    """A fifth of the air leaks out over a second before the blast."""
    blast = volumes(0.8 * fvc_l, tau_s)[round(LEAD_S * 100) :]
    return np.concatenate((np.linspace(0, 0.2 * fvc_l, 100), 0.2 * fvc_l + blast))
