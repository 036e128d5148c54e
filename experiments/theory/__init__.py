"""Predictions of MSD and bounds on the step size: the paper's analysis, and a modal one."""

__all__: list[str] = []
