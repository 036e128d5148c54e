"""What all sections of a scenario share."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _at_most_one(self, *keys: str) -> None:
        if len(given := self._given(*keys)) > 1:
            raise ValueError(f"{' and '.join(given)} exclude each other; keep one")

    def _needs(self, key: str, *others: str) -> None:
        if self._given(key) and not self._given(*others):
            raise ValueError(f"{key} needs {' or '.join(others)}")
