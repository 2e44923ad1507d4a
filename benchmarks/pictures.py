"""Time and peak memory of a whole HRPT pass, from its frames to the default pictures with their maps."""

import json
import os
import statistics
import tempfile
from pathlib import Path

from benchmarks.speed import run
from benchmarks.table import Table
from tests.support.real_earth import BY_DAY, BY_NIGHT, TERMINATOR, Pass

LINES = 6 * 900
MAX_S, MAX_MB = 20, 1500
RUNS = 3


def main() -> None:
    table = Table("15 minutes of HRPT frames to mapped pictures", "Required", "Measured")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TIROSDR_CONFIG"] = folder  # So that no composite of the user's is among them.
        path, out = Path(folder) / "pass.raw16", Path(folder) / "out"
        command = [
            "decode",
            path,
            "--year",
            2024,
            "--tle",
            path.with_suffix(".tle"),
            "-o",
            out,
            "--overwrite",
        ]
        for name, start in (
            ("By day", BY_DAY),
            ("Across the terminator", TERMINATOR),
            ("By night", BY_NIGHT),
        ):
            Pass(start, LINES).write(path)
            results = [run(*command) for _ in range(RUNS)]
            took_s, peak_mb = statistics.median(each[0] for each in results), max(each[1] for each in results)
            if not json.loads((out / "report.json").read_text())["links"][0]["location"]:
                raise SystemExit("The pass was not located.")
            made = sorted(file.stem.removeprefix("avhrr_") for file in out.glob("pictures/avhrr_*"))
            table.row(
                f"{name}: {', '.join(made)}",
                f"{MAX_S} s, {MAX_MB} MB",
                f"{took_s:.1f} s, {peak_mb:.0f} MB",
                met=took_s < MAX_S and peak_mb < MAX_MB,
            )
    table.finish()


if __name__ == "__main__":
    main()
