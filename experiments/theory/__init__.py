"""The paper's analysis: predictions of MSD, and bounds on the step size."""

__all__: list[str] = []
