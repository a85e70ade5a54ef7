"""What a tabulated law may use of libraries: functions and classes that depend on their arguments alone.

These lists are frozen. They decide whether a law is tabulated, and so which run a seed gives, which makes
them part of the format of stored runs. For any other function, users mark their law @tabulated.
"""

import bisect
import builtins
import cmath
import collections
import decimal
import fractions
import functools
import inspect
import itertools
import math
import numbers
import operator
import re
import statistics
import sys
from typing import Any

import numpy as np

# The exceptions that a law may catch. None can hide that it reached for what a table does not have.
CATCHABLE = ("ArithmeticError", "IndexError", "KeyError", "LookupError", "OverflowError", "ZeroDivisionError")

_NAMES = {
    builtins: "abs all any bin bool chr complex dict divmod enumerate filter float format frozenset int "
    "isinstance iter len list map max min next ord pow range reversed round set slice sorted str sum super "
    "tuple zip AssertionError NotImplementedError RuntimeError TypeError ValueError " + " ".join(CATCHABLE),
    math: " ".join(name for name, value in vars(math).items() if inspect.isbuiltin(value)),
    cmath: "exp log phase polar rect sqrt",
    np: "all allclose any append arange argmax argmin argsort around array array_equal asarray average "
    "bincount bool_ clip concatenate convolve count_nonzero cumprod cumsum diag diff digitize dot eye "
    "flatnonzero flip float32 float64 fromiter full inner int32 int64 interp isclose isin linspace max mean "
    "median min nan_to_num nonzero ones ones_like outer polyval prod repeat roll round searchsorted select "
    "sinc sort stack std sum take tile trace unique var where zeros zeros_like",
    np.linalg: "det inv norm solve",
    itertools: "accumulate chain combinations combinations_with_replacement compress count cycle dropwhile "
    "groupby islice pairwise permutations product repeat starmap takewhile zip_longest",
    collections: "Counter OrderedDict defaultdict deque",
    functools: "partial reduce",
    operator: "add and_ contains eq ge getitem gt itemgetter le lt mod mul ne neg not_ or_ pow sub "
    "truediv xor",
    statistics: "fmean geometric_mean harmonic_mean mean median mode pstdev pvariance stdev variance",
    bisect: "bisect bisect_left bisect_right",
    fractions: "Fraction",
    decimal: "Decimal",
    numbers: "Integral Number Real",
    re: "compile escape findall finditer fullmatch match search split sub",
}
CURVES = ("cdf", "isf", "logcdf", "logpdf", "logpmf", "logsf", "pdf", "pmf", "ppf", "sf")  # of distributions
_SPECIAL = ("comb", "factorial", "log_softmax", "logsumexp", "perm", "softmax")  # besides its ufuncs

_TRUSTED: set[int] = set()
for _module, _names in _NAMES.items():
    _TRUSTED.update(id(getattr(_module, name)) for name in _names.split())


def is_trusted(value: Any) -> bool:
    if id(value) in _TRUSTED or type(value) in (re.Pattern, re.RegexFlag):
        return True
    special = getattr(sys.modules.get("scipy.special"), "__dict__", {})
    if type(value) is np.ufunc:
        return value is vars(np).get(value.__name__) or value is special.get(value.__name__)
    return callable(value) and any(value is special.get(name) for name in _SPECIAL)


def standard_distribution(value: Any) -> Any:
    """For one of scipy.stats's named distributions, frozen or not, the unfrozen one. Otherwise None."""
    if not type(value).__module__.startswith("scipy.stats."):
        return None
    family = getattr(value, "dist", value)
    standard = getattr(sys.modules["scipy.stats"], str(getattr(family, "name", "")), None)
    return standard if type(standard) is type(family) else None
