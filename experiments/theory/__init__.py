"""Predicts the MSD and bounds the step size, by the paper's analysis or by a modal theory."""

__all__: list[str] = []
