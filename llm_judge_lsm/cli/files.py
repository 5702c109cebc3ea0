"""The files that a command writes."""

from pathlib import Path

from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows


def require_writable(outputs: list[str | None], inputs: list[str], is_a_log: bool = False) -> None:
    """Refuse, before any work is done, an output that has no folder or would replace another file of this command.

    A log may take the place of an earlier one, unless that has been labelled.
    """
    taken = {Path(path).expanduser().resolve() for path in inputs}
    for output in filter(None, outputs):
        path = Path(output).expanduser().resolve()
        if path in taken:
            raise InputError(f"Writing {output} would overwrite another file of this command. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {output}: its folder does not exist. Create it, or choose another.")
        if path.is_file() and _is_worth_keeping(path, is_a_log):
            raise InputError(f"{output} holds gold or verdicts, and would be overwritten. Choose another name.")
        taken.add(path)


def _is_worth_keeping(path: Path, is_a_log: bool) -> bool:
    try:
        columns = set(read_rows(path, {}, None, "")[0])
    except InputError:
        return False
    written_by_labels = {"p", "label", "n"} <= columns  # its "gold" is only a copy
    return ("verdict" in columns and not is_a_log) or ("gold" in columns and not written_by_labels)
