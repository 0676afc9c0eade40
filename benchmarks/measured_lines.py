"""Noisy Touchstone files of a coax, from scikit-rf's own model of it."""

import numpy as np
import skrf
from skrf.media import Coaxial

TRUTH = {"d": 0.9e-3, "eps": 2.25, "loss": 3e-4}
COAX = {
    "design": {
        "free": {
            "d": {"low": "0.2 mm", "high": "2.5 mm"},
            "eps": {"low": 1, "high": 6},
            "loss": {"low": 1e-5, "high": 0.03},
        }
    },
    "medium": {"permittivity": "eps", "loss_tangent": "loss"},
    "shield": {"diameter": "2.95 mm", "conductivity": 5.8e7},
    "wire": [{"diameter": "d", "conductivity": 5.8e7}],
}


def with_noise(network, noise, seed=0):
    """Its root mean square in each S-parameter."""
    random, noisy = np.random.default_rng(seed), network.copy()
    noisy.s = network.s + noise / np.sqrt(2) * (random.normal(size=(*network.s.shape, 2)) @ [1, 1j])
    return noisy


def coax(frequency, length, d=TRUTH["d"], eps=TRUTH["eps"], loss=TRUTH["loss"]):
    band = skrf.Frequency.from_f(frequency, unit="Hz")
    medium = Coaxial(band, Dint=d, Dout=2.95e-3, epsilon_r=eps, tan_delta=loss, sigma=5.8e7, z0_port=50)
    return medium.line(length, "m")


def written(network, folder, **options):
    """The path of its file."""
    path = folder / f"measured.s{network.nports}p"
    path.write_text(network.write_touchstone("measured", return_string=True, **options))
    return path
