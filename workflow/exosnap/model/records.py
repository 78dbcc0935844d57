"""The lists that the public calls return."""

from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    import pandas as pd

Record = TypeVar("Record")


class Records(list[Record], Generic[Record]):
    """A list of dataclasses of one kind, each with a separation in pixels."""

    def __init__(
        self, records: Iterable[Record], kind: Any, separation: str, scales: dict[str, float]
    ) -> None:
        """`scales` take the field `separation` to further columns."""
        super().__init__(records)
        self._kind, self._separation, self._scales = kind, separation, scales

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each, and a column for each of its attributes."""
        import pandas as pd

        names = [each.name for each in fields(self._kind)]
        table = pd.DataFrame([vars(each) for each in self], columns=names)
        return table.assign(**{k: table[self._separation] * v for k, v in self._scales.items()})
