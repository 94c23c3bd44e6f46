"""A line style for each method, in colours that the colour-blind can tell apart (Okabe and Ito)."""

from collections.abc import Callable
from functools import wraps
from itertools import cycle
from typing import Any, NamedTuple, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.ticker import NullFormatter

from compare.tables.splitting import lines_of
from qcars.system.terminal import printable

CAR_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#332288", "#999933", "#882255", "#44AA99"),
)
# In inches, of a figure of the HTML report.
SCREEN_WIDTH = 7.2
_SETTINGS: Any = {
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    # A dollar sign in a name is no formula.
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "qcars",
    # Publishers refuse Type 3 fonts.
    "pdf.fonttype": 42,
}
Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


class LineStyle(NamedTuple):
    colour: str
    marker: str
    dashes: str


_BUILT_IN = {
    "exact": LineStyle("#000000", "x", "-"),
    "exact-paper": LineStyle("#D55E00", "+", "--"),
    "dp": LineStyle("#777777", "1", ":"),
    "grasp": LineStyle("#E69F00", "o", "-"),
    "grasp-pr": LineStyle("#56B4E9", "s", "--"),
    "grasp-2p": LineStyle("#009E73", "^", "-."),
    "grasp-2p-roulette": LineStyle("#CC79A7", "v", ":"),
    "ruin-recreate": LineStyle("#0072B2", "D", "--"),
}
_OTHER_COLOURS = ("#882255", "#999933", "#44AA99", "#332288", "#AA4499", "#117733", "#CC6677")


def line_styles(methods: list[str]) -> dict[str, LineStyle]:
    spare = map(LineStyle, cycle(_OTHER_COLOURS), cycle("PX*ph"), cycle(("-", "--", "-.", ":")))
    return {method: _BUILT_IN.get(method) or next(spare) for method in methods}


def is_narrow(width: float) -> bool:
    """Whether two panels do not fit side by side."""
    return width < 4.5


def label(text: str, most: int = 48) -> str:
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 + 1 :]}"


def distinct_names(methods: list[str], most: int) -> list[str]:
    """In lines of at most this length. A long name loses the parameters that its variants share."""

    def parameters(method: str) -> list[str]:
        return method.partition("[")[2].removesuffix("]").split(",")

    names = []
    for method in methods:
        stem = method.partition("[")[0]
        variants = [parameters(other) for other in methods if other.partition("[")[0] == stem]
        own = [word for word in parameters(method) if not all(word in other for other in variants)]
        names.append(
            f"{stem}[{','.join([*own, '…'])}]" if len(method) > most and "[" in method else method
        )
    if len(set(names)) < len(methods):
        names = methods
    return ["\n".join(lines_of(name, most)) for name in names]


def write_plain_numbers(axis: Axis) -> None:
    """A logarithmic axis would write formulas, which our settings turn off."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Our settings apply to our figures, and the user's stay as they are."""

    @wraps(draw)
    def within(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        with mpl.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return within
