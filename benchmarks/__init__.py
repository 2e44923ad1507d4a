"""The measurements behind docs/developing/performance.md. Run each as ``python -m benchmarks.NAME``."""
