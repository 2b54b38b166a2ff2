"""Python's garbage collector, in a process that runs for long."""

import gc


def collect_seldom() -> None:
    gc.set_threshold(50_000)


def calm_the_collector() -> None:
    """Call it once all is loaded, or each full collection walks the libraries' objects and delays results."""
    gc.collect()
    gc.freeze()
    collect_seldom()
