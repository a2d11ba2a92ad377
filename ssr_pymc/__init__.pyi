from . import datasets as datasets
from . import schemes as schemes
from ._version import __version__ as __version__
from .censoring.removals import removal_probability as removal_probability
from .censoring.sample import Sample as Sample
from .errors import NotApplicableError as NotApplicableError
from .errors import ReliabilityWarning as ReliabilityWarning
