"""What a live pass adds to ``report.json``."""

from tirosdr.pipeline.live.stream import LiveStream
from tirosdr.products.report import Json


def add_to_report(stream: LiveStream, report: Json) -> None:
    report["radio"] = {
        "device": stream.radio.device,
        "gains_db": dict(stream.gains),
        "offset_hz": stream.offset_hz,
        "overflows": stream.overflows,
        "lost_s": round(stream.lost_s, 4),
    }
    report["warnings"] += stream.warnings
    if stream.overflows:
        report["warnings"].append(
            f"{stream.overflows} overflow{'s' * (stream.overflows > 1)} cost {stream.lost_s:.2f} s of the "
            "signal. Lower --rate, or close other programs."
        )
