"""The options of a `System`, for flags and files. The command line reads them before NumPy is loaded."""

from typing import NamedTuple


class SystemOption(NamedTuple):
    """An option's type, what it means, and what stands for its value in the help."""

    kind: type
    meaning: str
    placeholder: str = ""


SYSTEM_OPTIONS = {
    "components": SystemOption(int, "The number of components, which all meet the same stress.", "K"),
    "required": SystemOption(int, "How many of the components must hold. Default: all.", "S"),
    "loads": SystemOption(int, "The number of independent loads that the part meets.", "N"),
    "mean_loads": SystemOption(float, "The mean of a Poisson number of loads.", "M"),
    "proof_load": SystemOption(float, "Only units that survived this load are used.", "VALUE"),
    "stress_limit": SystemOption(float, "No stress exceeds this value.", "VALUE"),
    "between": SystemOption(bool, "The strength must lie above the first stress and below the second."),
    "copula": SystemOption(str, "An assumed dependence: gaussian, clayton, gumbel or frank.", "NAME"),
    "tau": SystemOption(float, "Kendall's tau of the copula.", "TAU"),
}
