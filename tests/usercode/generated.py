"""Rules as text: the ways to keep a constant, and expressions of a ring."""

import itertools
import sys
from types import ModuleType
from typing import NamedTuple

from hypothesis import strategies as st


class Holder(NamedTuple):
    """<> stands for the constant."""

    setup: str
    read: str
    change: str  # how it is changed in place
    tabulated: bool = True
    in_class: str = "pass"


def plain(setup, read, tabulated=True):
    return Holder(setup, read, setup, tabulated)


BOX = "class Box:\n    def __init__(self, cut):\n        self.cut = cut\n"
HOLDERS = {
    "global": plain("X = <>", "X"),
    "list": Holder("X = [0, <>]", "X[1]", "X[1] = <>"),
    "nested dict": Holder("X = {'a': {'b': (1, [<>])}}", "X['a']['b'][1][0]", "X['a']['b'][1][0] = <>"),
    "set": Holder("X = {<>, 9}", "min(X)", "X.clear(); X.add(<>)"),
    "array": Holder("import numpy as np\nX = np.array([<>])", "X[0]", "X[0] = <>"),
    "namespace": Holder("import types\nX = types.SimpleNamespace(cut=<>)", "X.cut", "X.cut = <>"),
    "proxy": Holder("import types\nD = {0: <>}\nX = types.MappingProxyType(D)", "X[0]", "D[0] = <>"),
    "object": Holder(BOX + "X = Box(<>)", "X.cut", "X.cut = <>"),
    "object in a list": Holder(BOX + "X = [Box(<>)]", "X[0].cut", "X[0].cut = <>"),
    "bound method": Holder(
        BOX + "    def get(self):\n        return self.cut\nB = Box(<>)\nX = B.get", "X()", "B.cut = <>"
    ),
    "object that hides it from pickle": Holder(
        BOX + "    def __getstate__(self):\n        return {}\nX = Box(<>)", "X.cut", "X.cut = <>"
    ),
    "slots": Holder(
        "import dataclasses\n@dataclasses.dataclass(slots=True)\nclass Box:\n    cut: int\nX = Box(<>)",
        "X.cut",
        "X.cut = <>",
    ),
    "field default": plain(
        "import dataclasses\n@dataclasses.dataclass\nclass Box:\n    cut: int = <>\nX = Box()", "X.cut"
    ),
    "named tuple": plain("import typing\nclass X(typing.NamedTuple):\n    cut: int = <>", "X().cut"),
    "enum": plain("import enum\nclass X(enum.IntEnum):\n    CUT = <>", "X.CUT"),
    "class": Holder("class X:\n    cut = <>", "X.cut", "X.cut = <>"),
    "attribute": Holder("", "self.cut", "Rule.cut = <>", in_class="cut: int = <>"),
    "private attribute": Holder("", "self.__cut", "Rule._Rule__cut = <>", in_class="__cut = <>"),
    "property": Holder("", "self.cut", "Rule.cut = <>", in_class="cut = property(lambda self: <>)"),
    "default": Holder("def X(cut=<>):\n    return cut", "X()", "X.__defaults__ = (<>,)"),
    "keyword": Holder("def X(*, cut=<>):\n    return cut", "X()", "X.__kwdefaults__['cut'] = <>"),
    "closure": Holder("X = (lambda cut: lambda: cut)(<>)", "X()", "X.__closure__[0].cell_contents = <>"),
    "partial": plain("import functools\nX = functools.partial(min, <>)", "X(9)"),
    "cache": Holder("import functools\nC = <>\n@functools.cache\ndef X():\n    return C", "X()", "C = <>"),
    "decorator": plain(
        "import functools\ndef at(cut):\n    return lambda f: functools.wraps(f)(lambda: f() + cut)\n"
        "@at(<>)\ndef X():\n    return 0",
        "X()",
    ),
    "pattern": plain("import re\nX = re.compile('S{<>}')", "len(X.search('S' * 9)[0])"),
    "slice": plain("def X():\n    return len('SSSSSSSS'[1:][:<>]) + len(Y[:<>]) * 0\nY = []", "X()"),
    "distribution": plain("from scipy.stats import norm\nX = norm(<>)", "X.ppf(0.5) + norm.cdf(-99)"),
    "abstract base": plain(
        "import abc\nclass A(abc.ABC):\n    cut = abc.abstractmethod(lambda self: 0)\n"
        "class X(A):\n    cut = lambda self: <>",
        "X().cut()",
    ),
    "generic": plain(
        "import typing\nT = typing.TypeVar('T')\nclass X(typing.Generic[T]):\n    cut: T = <>", "X.cut"
    ),
    "fraction": plain("from fractions import Fraction\nX = Fraction(<>)", "X"),
    "module": Holder("import types\nX = types.ModuleType('settings')\nX.cut = <>", "X.cut", "X.cut = <>"),
    "function attribute": plain("def X():\n    return X.cut\nX.cut = <>", "X()", False),
    "series": plain("import pandas as pd\nX = pd.Series({'cut': <>})", "X['cut']", False),
    "frame": plain("import pandas as pd\nX = pd.DataFrame({'cut': [<>]})", "X.cut[0]", False),
    "deque": plain("import collections\nX = collections.deque([<>])", "X[0]", False),
    "default dict": plain(
        "import collections\nX = collections.defaultdict(lambda: <>)", "X.default_factory()", False
    ),
    "polynomial": plain("import numpy as np\nX = np.poly1d([<>])", "X(0)", False),
    "vectorized": plain("import numpy as np\nX = np.vectorize(lambda _: <>, otypes=[int])", "X(0)", False),
    "dispatch": plain(
        "import functools\nX = functools.singledispatch(lambda _: 0)\nX.register(int, lambda _: <>)",
        "X(0)",
        False,
    ),
    "cached property": plain(
        "import functools\nclass X:\n    cut = functools.cached_property(lambda self: <>)\n"
        "    cut.attrname = 'cut'",
        "X().cut",
        False,
    ),
}

_READINGS = ("self.count('S')", "self.count('D')", "self.phosphates", "self.params.bind_at", "1", "2.5")
_FORMS = (
    *("({} + {})", "({} * {})", "abs({} - {})", "max({}, {})", "({} if {} > 2 else 0)", "({} and {} or 1)"),
    *("sum(n * {} for n in range(3) if n < {})", "[{}, {}][:1][0]", "(lambda a: a + {})({})"),
    *("{{n: {} for n in 'ab'}}.get('c', {})", "(1 < {} <= {})"),
)


def expressions():
    def combined(inner):
        forms = st.sampled_from(_FORMS)
        return st.builds(lambda form, a, b: form.format(a, b), forms, inner, inner)

    return st.recursive(st.sampled_from(_READINGS), combined, max_leaves=6)


def rule_source(holder, cut, expression="self.count('S')"):
    held = HOLDERS[holder]
    return (
        f"from kaiabm import Hexamer\n{held.setup}\nclass Rule(Hexamer):\n    {held.in_class}\n"
        f"    def binding_probability(self):\n        return bool(({expression}) >= {held.read})\n"
    ).replace("<>", str(cut))


_NUMBERS = itertools.count()


def module_of(source, folder=None):
    """Without a folder its functions have no source, as in a program that is piped to Python."""
    module = ModuleType(f"generated_{next(_NUMBERS)}")
    module.__file__ = str(folder / f"{module.__name__}.py") if folder else "<generated>"
    if folder:
        (folder / f"{module.__name__}.py").write_text(source, encoding="utf-8")
    sys.modules[module.__name__] = module
    exec(compile(source, module.__file__, "exec"), vars(module))
    return module
