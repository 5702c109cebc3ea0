"""The manifests of earlier saved results, in today's form. Their arrays and tables need no change."""

from dataclasses import asdict
from typing import Any

from llm_judge_lsm.core.findings import detail, warning

DRIFT_IN_VERSION_1 = "The new votes no longer fit the calibration: "


def migrated(manifest: dict[str, Any]) -> dict[str, Any]:
    return _from_version_1(manifest) if manifest["version"] == 1 else manifest


def _from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    """It kept sentences without codes. Only drift must be known again, since no gate may pass on it."""
    options, said = dict(old["setting"]), old["estimates"]
    axes = {name: options.pop(name) for name in ("terms", "arms", "groups")}
    reading = {"criterion": options.pop("criterion"), "findings": []}
    findings = [detail("saved", text) for text in said["notes"]]
    findings += [
        warning("drift" if text.startswith(DRIFT_IN_VERSION_1) else "saved", text) for text in said["warnings"]
    ]
    new = {"options": options, "reading": reading, "axes": axes, "method": said["method"], "checks": []}
    return old | new | {"findings": list(map(asdict, findings))}
