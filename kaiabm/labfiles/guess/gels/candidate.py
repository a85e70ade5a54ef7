"""A table of measurements as the guess knows it so far. Each step fills in more."""

from dataclasses import dataclass, field

from ...column import Column
from ...layout import Part
from ...wording.headings import meaning
from ..sheet import Text


@dataclass(eq=False)
class Section:
    """Rows that no title and no header interrupts."""

    lines: list[Text]  # the text just above them
    headed: bool  # whether they have a header of their own
    rows: list[int] = field(default_factory=list)
    part: Part = field(default_factory=Part)  # what the layout will say of them
    skipped: bool = False


@dataclass
class Series:
    """The measured columns of one reaction or replicate."""

    label: str
    replicate: str
    columns: dict[str, Column]  # by role

    @property
    def first(self) -> Column:
        return next(iter(self.columns.values()))

    def marked(self, mark: str) -> bool:
        return any(mark in meaning(c.heading).marks for role, c in self.columns.items() if role != "loading")


@dataclass
class Candidate:
    """A table that was found: the rows under one header, or under copies of it."""

    header: range
    columns: list[Column]
    sections: list[Section]  # of each row
    times: list[int]  # the indices of the columns of times
    forms: Column | None = None  # if there is a row for each form
    single: dict[str, Column] = field(default_factory=dict)  # the time, the labels and the conditions
    names: list[Column] = field(default_factory=list)  # that name reactions
    series: list[Series] = field(default_factory=list)
    labels: dict[str, list[Column]] = field(default_factory=dict)  # copies: a column may hold two
    scale: str = "elapsed"  # of the times: see `guess_hours`

    @property
    def time(self) -> int:
        return self.times[0]

    def option_names(self, columns: list[Column]) -> list[str]:
        """What `columns=` may call them."""
        headings = [column.heading for column in self.columns]
        return [f"#{c.index + 1}" if headings.count(c.heading) > 1 else c.name for c in columns]

    def measured(self) -> list[tuple[str, Column]]:
        """The columns of every series, with their roles."""
        return [pair for series in self.series for pair in series.columns.items()]

    def unused(self) -> list[Column]:
        used = [*self.single.values(), *self.names, *(column for _, column in self.measured())]
        return [c for c in self.columns if c not in used and any(c.cells) and c.role != "number"]
