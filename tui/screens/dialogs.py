"""Questions and messages above a screen, which goes on running behind them."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, TypeVar

from rich.console import RenderableType
from rich.table import Table
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from tui.theme import ACCENT, BOLD
from tui.widgets.bars import KeyBar
from tui.widgets.inputs import Menu
from tui.widgets.text import Words, styled

Answer = TypeVar("Answer")


class Box(VerticalScroll):
    """Offers its scrolling in the footer, when there is more to see."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "scroll_down", "More", key_display="↑↓")
    ]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "scroll_down" or self.show_vertical_scrollbar

    def watch_show_vertical_scrollbar(self) -> None:
        self.refresh_bindings()


class Dialog(ModalScreen[Answer]):
    def __init__(self, heading: str) -> None:
        super().__init__()
        self._heading = heading

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        with Box(id="dialog") as box:
            box.border_title = styled(self._heading)
            yield from self.body()
        yield KeyBar()


class Notice(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,enter,q", "dismiss", "Close")]

    def __init__(self, heading: str, *contents: RenderableType) -> None:
        super().__init__(heading)
        self._contents = contents

    def body(self) -> ComposeResult:
        yield from (Static(content, markup=False) for content in self._contents)


class Help(Notice):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark,f1", "dismiss", show=False, priority=True)
    ]

    def __init__(self, heading: str, guide: str, keys: Iterable[tuple[str, str]]) -> None:
        table = Table.grid(padding=(0, 2))
        for key, meaning in keys:
            table.add_row(styled((key, ACCENT + BOLD)), styled(meaning))
        super().__init__(heading, styled(guide, "\n"), table)


class Confirm(Dialog[bool]):
    """Only `y` agrees, so that a key pressed twice decides nothing."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "dismiss(True)", "Yes"),
        Binding("n,escape", "dismiss(False)", "No"),
    ]

    def __init__(self, question: str, consequence: str) -> None:
        super().__init__(question)
        self._consequence = consequence

    def body(self) -> ComposeResult:
        yield Words(self._consequence, "\n")
        yield Words(("y", ACCENT + BOLD), " Yes    ", ("n", ACCENT + BOLD), " No")


class Choose(Dialog[int | None]):
    AUTO_FOCUS = "Menu"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", "Choose", priority=True),
        Binding("escape", "dismiss(None)", "Cancel"),
    ]

    def __init__(self, heading: str, options: Sequence[tuple[str, str]]) -> None:
        super().__init__(heading)
        self._options = Menu(options)

    def body(self) -> ComposeResult:
        yield self._options

    def action_choose(self) -> None:
        self.dismiss(self._options.highlighted)

    def on_option_list_option_selected(self) -> None:
        self.action_choose()
