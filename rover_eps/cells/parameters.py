"""The rover's 18650 cell, from Tables 1 and 2 of Daigle and Kulkarni,
"A Battery Health Monitoring Framework for Planetary Rovers", IEEE Aerospace Conference, 2014."""

from decomp import Parameter

_POSITIVE = (1e-30, float("inf"))

# Redlich-Kister coefficients, in J/mol.
POSITIVE_ACTIVITY = (
    -33642.23, 0.11, 23506.89, -74679.26, 14359.34, 307849.79, 85053.13,
    -1075148.06, 2173.62, 991586.68, 283423.47, -163020.34, -470297.35,
)  # fmt: skip
NEGATIVE_ACTIVITY = (86.19,)

ROVER_CELL = {
    "q_max": Parameter(1.32e4, unit="C", bounds=_POSITIVE),
    "T": Parameter(292.0, unit="K", bounds=_POSITIVE),
    "D": Parameter(7e6, unit="s/m^3", bounds=_POSITIVE),
    "v_s": Parameter(2e-6, unit="m^3", bounds=_POSITIVE),
    "v_b": Parameter(2e-5, unit="m^3", bounds=_POSITIVE),
    "R_o": Parameter(0.085, unit="ohm", bounds=(0.0, float("inf"))),
    "tau_o": Parameter(10.0, unit="s", bounds=_POSITIVE),
    "U_0p": Parameter(4.03, unit="V"),
    "U_0n": Parameter(0.01, unit="V"),
    **{f"S_{side}": Parameter(2e-4, unit="m^2", bounds=_POSITIVE) for side in "pn"},
    **{f"k_{side}": Parameter(2e4, unit="A/m^2", bounds=_POSITIVE) for side in "pn"},
    **{f"tau_eta_{side}": Parameter(90.0, unit="s", bounds=_POSITIVE) for side in "pn"},
    **{f"A_p{k}": Parameter(value, unit="J/mol") for k, value in enumerate(POSITIVE_ACTIVITY)},
    **{f"A_n{k}": Parameter(value, unit="J/mol") for k, value in enumerate(NEGATIVE_ACTIVITY)},
}
