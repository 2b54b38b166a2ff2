"""Notes and findings as a report gives them."""

import re

_FLAG = re.compile(r"(?<![\w-])--([a-z][\w-]*)")


def for_readers(note: str) -> str:
    """A report's reader has no command line, so what tells them to type a flag is left out."""
    sentences: list[str] = []
    for sentence in re.split(r"(?<=\.) +", note):
        first, *clauses = re.split(r"(?=[:;] )", sentence.removesuffix("."))
        if not _FLAG.match(first) and not (sentences and _FLAG.search(first)):
            kept = [clause for clause in clauses if not re.search(r"--[a-z]|'rigpulse ", clause)]
            sentences.append(_FLAG.sub(r"\1", first) + "".join(kept) + ".")
    return " ".join(sentences) if note else ""
