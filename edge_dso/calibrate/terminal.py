"""Talking to the user, in a terminal that may be at the far end of SSH, or a log file."""

import select
import shutil
import sys
import textwrap

from tqdm import tqdm


def say(text: str, indent: int = 0) -> None:
    if sys.stdout.isatty():
        width = min(100, shutil.get_terminal_size().columns) - indent
        text = textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)
    tqdm.write(textwrap.indent(text, " " * indent), sys.stdout)  # Clears any bar first.
    sys.stdout.flush()


def interactive() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def agrees(action: str) -> bool:
    """Waits for Enter. With nobody at a keyboard, the answer is yes."""
    if not interactive():
        return True
    return not ask(f"Press Enter to {action}, or s and Enter to skip: ").lower().startswith("s")


def ask(prompt: str) -> str:
    while enter_pressed():
        pass  # An Enter meant for the step before must not answer this.
    try:
        return input(prompt).strip()
    except EOFError:
        raise KeyboardInterrupt from None


def enter_pressed() -> bool:
    return interactive() and bool(select.select([sys.stdin], [], [], 0)[0] and sys.stdin.readline())


class Progress:
    """A bar with a hint beside it. Without a terminal, each new hint gets a line."""

    def __init__(self, name: str) -> None:
        layout = name + " {percentage:3.0f}% |{bar:8}| {desc}"
        self._bar = tqdm(
            total=1.0, bar_format=layout, disable=None, leave=False, miniters=0, dynamic_ncols=True
        )
        self._hint = ""

    def show(self, progress: float, status: str = "", hint: str = "") -> None:
        line = ": ".join(filter(None, (status, hint)))
        if self._bar.disable and hint and hint != self._hint and progress < 1:
            print(line, file=sys.stderr, flush=True)
        self._hint = hint
        self._bar.set_description_str(line, refresh=False)
        self._bar.n = min(progress, 1)
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()
