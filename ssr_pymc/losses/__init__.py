"""The losses, as objects. Strings such as "linex(-1)" serve as well wherever a loss is taken."""

from ssr_pymc.bayes.losses import Linex, Loss, NLinex, Quadratic, SquaredError, Weighted

__all__ = ["Linex", "Loss", "NLinex", "Quadratic", "SquaredError", "Weighted"]
