"""A saved result: one zip file of JSON, Parquet and NumPy arrays. docs/formats.md describes the format."""

import io
import json
import os
import zipfile
from dataclasses import asdict, fields, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm import answers
from llm_judge_lsm.analysis.grounds import UNJUDGED
from llm_judge_lsm.core.estimates import Computation, Estimates, Health
from llm_judge_lsm.core.findings import Finding, Severity, detail, warning
from llm_judge_lsm.core.fit import Axes, Fit, Reading
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.schema import BOOKKEEPING, COMMENT, EXPOSURE, FINGERPRINT, SYSTEMS
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.writing import PathLike, atomic
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.content import Content

FORMAT, VERSION = "llm-judge-lsm result", 3
MANIFEST = "result.json"

QUOTE_NO_ITEM = (  # the codes of the findings on how the input was read that a result without text keeps
    *("fault_is_positive", "usual_cut", "weighted", "raters", "gold_by_id", "gold_by_text"),
    *("same_judge", "judge_unrecorded", "judge_changed"),
)
DRIFT_IN_VERSION_1 = "The new votes no longer fit the calibration: "


def save_fit(fit: Fit, path: PathLike) -> None:
    tally, estimates = fit.tally, fit.estimates
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "made": fit.made.isoformat(),
        "outdated": fit.outdated,
        "options": fit.options.saved,
        "reading": asdict(fit.reading),
        "axes": asdict(fit.axes),
        "coding": tally.kind.as_stored(),
        "health": asdict(estimates.health) if estimates.health else None,
        "computations": list(map(asdict, estimates.computations)),
        "method": estimates.method,
        "findings": list(map(asdict, estimates.findings)),
        "checks": list(map(asdict, fit.checks)),
    }
    with atomic(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, json.dumps(manifest, indent=1))
        folders = {"tally": _parts(tally), "estimates": _parts(estimates), "chains": estimates.chains}
        for folder, parts in folders.items():
            for name, value in parts.items():
                if isinstance(value, np.ndarray):
                    with archive.open(f"{folder}/{name}.npy", "w", force_zip64=True) as member:
                        np.save(member, value, allow_pickle=False)
                elif isinstance(value, pd.DataFrame):
                    archive.writestr(f"{folder}/{name}.parquet", _storable(value).to_parquet())


def without_text(fit: Fit) -> Fit:
    """Its items are numbered. They keep what the grounds need: their gold, cluster, system, covariates and numbers."""
    tally = fit.tally
    kept = [*BOOKKEEPING, *SYSTEMS, "run", "difficulty", *(column for column, _ in fit.axes.groups)]
    items = tally.items.filter([name for name in tally.items if name in kept or name in fit.options.about_items])
    items = items.drop(columns=COMMENT, errors="ignore")
    items[FINGERPRINT] = [f"{number:016x}" for number in tally.fingerprints.tolist()]
    if tally.clusters.ties:
        items["case"] = tally.clusters.of_item.astype(str)
    numbers = pd.Index([f"item {number}" for number in range(1, len(items) + 1)], name="item")
    if len(tally.joined_runs) > 1:
        numbers = (items["run"].astype(str).to_numpy(object) + ": " + numbers).rename("item")

    judges = tally.judges.drop(columns=EXPOSURE, errors="ignore")  # a prompt may quote items
    read = [each for each in fit.reading.findings if each.severity is Severity.WARNING or each.code in QUOTE_NO_ITEM]
    return replace(
        fit,
        tally=replace(tally, items=items.set_axis(numbers), judges=judges, reasons=None),
        reading=replace(
            fit.reading, findings=tuple(each if each.code in QUOTE_NO_ITEM else _unquoted(each) for each in read)
        ),
        checks=tuple(_unquoted(each) if each.code == UNJUDGED else each for each in fit.checks),
    )


def _unquoted(finding: Finding) -> Finding:
    text = f'The warning "{finding.code}" may quote an item, so its text was not saved. Fit the verdicts to read it.'
    return replace(finding, text=text)


def is_saved_result(path: PathLike) -> bool:
    try:
        if not Path(path).expanduser().is_file():  # what is read from a pipe is gone
            return False
        with Path(path).expanduser().open("rb") as file:
            return MANIFEST.encode() == file.read(30 + len(MANIFEST))[30:]  # the name of a zip's first member
    except OSError:
        return False


def load_fit(path: PathLike) -> Fit:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a saved result, not a {type(path).__name__}.")
    source = Content(Path(path).expanduser())
    archive = source.archive
    if archive is None or MANIFEST not in archive.namelist():
        raise source.error("this is not a saved result, or it is cut short. For a file of verdicts, use fit.")
    try:
        manifest = json.loads(archive.read(MANIFEST))
        if manifest["version"] > VERSION:
            raise source.error(
                f"it was saved by a newer llm-judge-lsm (format version {manifest['version']}; this one reads up to "
                f"{VERSION}). Upgrade llm-judge-lsm."
            )
        parts: dict[str, dict[str, Any]] = {"tally": {}, "estimates": {}, "chains": {}}
        for member in map(Path, set(archive.namelist()) - {MANIFEST}):
            content = io.BytesIO(archive.read(member.as_posix()))
            value = np.load(content, allow_pickle=False) if member.suffix == ".npy" else pd.read_parquet(content)
            parts[member.parent.name][member.stem] = value
        written = date(*archive.getinfo(MANIFEST).date_time[:3])
        return _assembled(_migrated(manifest, written, has_chains=bool(parts["chains"])), **parts)
    except InputError:
        raise
    except Exception:  # zlib, zipfile, json, NumPy and Arrow each have their own
        raise source.error("the saved result is damaged. Copy it again, or repeat the fit.") from None


def _assembled(manifest: dict[str, Any], tally: dict[str, Any], estimates: dict[str, Any], chains: Any) -> Fit:
    reading = manifest["reading"]
    how_made = {
        "findings": _findings(manifest["findings"]),
        "health": Health(**manifest["health"]) if manifest["health"] else None,
        "computations": tuple(Computation(**step) for step in manifest["computations"]),
        "chains": chains,
    }
    return Fit(
        Tally(**tally, kind=answers.from_stored(manifest["coding"])),
        Reading(**reading | {"findings": _findings(reading["findings"])}),
        Options(**manifest["options"]),
        Estimates(manifest["method"], **estimates, **how_made),
        Axes(**manifest["axes"]),
        _findings(manifest["checks"]),
        date.fromisoformat(manifest["made"]),
        manifest["outdated"],
    )


def _findings(stored: list[dict[str, str]]) -> tuple[Finding, ...]:
    return tuple(Finding(finding["code"], Severity(finding["severity"]), finding["text"]) for finding in stored)


def _parts(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _storable(table: pd.DataFrame) -> pd.DataFrame:
    mixed = [name for name in table if pd.api.types.infer_dtype(table[name]).startswith("mixed")]
    return table.assign(**{name: table[name].map(str, na_action="ignore") for name in mixed})


def _migrated(manifest: dict[str, Any], written: date, has_chains: bool) -> dict[str, Any]:
    """An earlier release's manifest, in today's form. Its arrays and tables need no change."""
    if manifest["version"] < 3:
        manifest = manifest | {"made": written.isoformat(), "outdated": True}
    if manifest["version"] == 1:
        manifest = _from_version_1(manifest)
    return manifest if "computations" in manifest else _with_computations(manifest, has_chains)


def _with_computations(old: dict[str, Any], has_chains: bool) -> dict[str, Any]:
    """0.2.0 stored a health where it ran no chain too. That is kept as stored, and the step says what really ran."""
    if not (health := old["health"]):
        return old | {"computations": []}
    if has_chains:
        step = Computation(None, "NUTS", old["options"]["engine"], health["ess_bulk"])
    else:
        step = Computation(None, "importance sampling", "numpy", health["ess_bulk"])
    return old | {"computations": [asdict(step)]}


def _from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    """Version 1 stored findings without codes. Only drift gets its code back, since no gate may pass on it."""
    options, estimates = dict(old["setting"]), old["estimates"]
    axes = {name: options.pop(name) for name in ("terms", "arms", "groups")}
    reading = {"criterion": options.pop("criterion"), "findings": []}
    findings = [detail("saved", text) for text in estimates["notes"]]
    findings += [
        warning("drift" if text.startswith(DRIFT_IN_VERSION_1) else "saved", text) for text in estimates["warnings"]
    ]
    new = {"options": options, "reading": reading, "axes": axes, "method": estimates["method"], "checks": []}
    return old | new | {"findings": list(map(asdict, findings))}
