"""Talking to the user, in a terminal that may be at the far end of SSH, or a log file."""

import select
import shutil
import sys
import textwrap

from tqdm import tqdm

_BAR = "{desc} {percentage:3.0f}% |{bar:12}| {elapsed}{postfix}"


def say(text: str, indent: int = 0) -> None:
    if sys.stdout.isatty():
        width = min(100, shutil.get_terminal_size().columns) - indent
        text = textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)
    print(textwrap.indent(text, " " * indent), flush=True)


def interactive() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def agrees(action: str) -> bool:
    """Waits for Enter. With nobody at a keyboard, the answer is yes."""
    if not interactive():
        return True
    while enter_pressed():
        pass  # An Enter meant for the step before must not start this one.
    try:
        return (
            not input(f"Press Enter to {action}, or s and Enter to skip: ")
            .strip()
            .lower()
            .startswith("s")
        )
    except EOFError:
        raise KeyboardInterrupt from None


def enter_pressed() -> bool:
    return interactive() and bool(select.select([sys.stdin], [], [], 0)[0] and sys.stdin.readline())


class Progress:
    """A bar with a hint beside it. Without a terminal, each new piece of advice gets a line."""

    def __init__(self, name: str) -> None:
        self._bar = tqdm(
            desc=name,
            total=1.0,
            bar_format=_BAR,
            disable=None,
            leave=False,
            miniters=0,
            dynamic_ncols=True,
        )
        self._advice = ""

    def show(self, progress: float, hint: str = "") -> None:
        advice = hint.partition(": ")[2]
        if self._bar.disable and advice and advice != self._advice:
            print(f"{min(progress, 1):4.0%}, {hint}", file=sys.stderr, flush=True)
        self._advice = advice
        self._bar.set_postfix_str(hint, refresh=False)
        self._bar.n = min(progress, 1)
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()
