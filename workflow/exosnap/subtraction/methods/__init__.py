"""The methods, one module each."""

from exosnap.core.errors import InputError
from exosnap.subtraction.base import Method
from exosnap.subtraction.methods import hybrid, loci, median, multi, pca, single, tloci, whole

#: In the order of their colours in figures.
BUILT_IN: tuple[Method, ...] = (
    whole.Whole(),
    multi.Multi(),
    single.Single(),
    loci.Loci(),
    tloci.Tloci(),
    hybrid.Hybrid(),
    pca.Pca(),
    median.MEDIAN,
)
METHODS = {each.name: each for each in BUILT_IN}  # with those that users register
COMPARED = ("loci", "single", "multi")  # in the paper's figures


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"method: there is no {name!r}. Choose from {', '.join(METHODS)}.")
    return METHODS[name]
