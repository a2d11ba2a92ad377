"""The losses, as objects. Strings such as "linex(-1)" serve as well wherever a loss is taken."""

from ssr_pymc.bayes.losses import (
    Balanced,
    Entropy,
    Linex,
    Loss,
    NLinex,
    Precautionary,
    Quadratic,
    SquaredError,
    Weighted,
)

__all__ = ["Balanced", "Entropy", "Linex", "Loss", "NLinex", "Precautionary", "Quadratic", "SquaredError", "Weighted"]
