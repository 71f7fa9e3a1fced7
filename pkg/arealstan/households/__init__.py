"""From area counts to household locations, networks and diffusion (Almquist and Butts 2012)."""

from arealstan.households.attraction import Attraction
from arealstan.households.diffusion import diffuse, plot_arrivals
from arealstan.households.monte_carlo import PatternTest, monte_carlo_test
from arealstan.households.pattern import pattern_functions
from arealstan.households.people import populate
from arealstan.households.placement import place
from arealstan.households.ties import PowerLaw, network

__all__ = [
    "Attraction",
    "PatternTest",
    "PowerLaw",
    "diffuse",
    "monte_carlo_test",
    "network",
    "pattern_functions",
    "place",
    "plot_arrivals",
    "populate",
]
