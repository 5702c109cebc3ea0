"""The files that a command writes."""

from pathlib import Path

from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows


def require_writable(outputs: list[str | None], inputs: list[str]) -> None:
    """Refuse, before any work is done, an output that has no folder or would replace another file of this command."""
    taken = {Path(path).expanduser().resolve() for path in inputs}
    for output in filter(None, outputs):
        path = Path(output).expanduser().resolve()
        if path in taken:
            raise InputError(f"Writing {output} would overwrite another file of this command. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {output}: its folder does not exist. Create it, or choose another.")
        if path.is_file() and _holds_gold_or_verdicts(path):
            raise InputError(f"{output} holds gold or verdicts, and would be overwritten. Choose another name.")
        taken.add(path)


def _holds_gold_or_verdicts(path: Path) -> bool:
    try:
        columns = set(read_rows(path, {}, None, "")[0])
    except InputError:
        return False
    written_by_labels = {"p", "label", "n"} <= columns  # its "gold" is only a copy
    return "verdict" in columns or ("gold" in columns and not written_by_labels)
