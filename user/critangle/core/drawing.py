"""How a result draws itself, without importing Matplotlib until it is asked to."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Drawing:
    """A function of `critangle.plotting`, named as "module:function", and its arguments."""

    function: str
    arguments: tuple[Any, ...]

    def figure(self) -> "Figure":
        draw = resolve_name(f"critangle.plotting.{self.function}")
        return resolve_name("critangle.plotting.style:for_notebook")(draw(*self.arguments))


def draw(function: str, *arguments: Any) -> "Figure":
    """The figure that `critangle.plotting`'s "module:function" makes of the arguments."""
    return Drawing(function, arguments).figure()
