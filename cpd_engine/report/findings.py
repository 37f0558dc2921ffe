"""Everything that goes into a report."""

from dataclasses import dataclass

from cpd_engine.analysis.edits import Edits
from cpd_engine.analysis.results import Analysis
from cpd_engine.analysis.savings import Savings, savings
from cpd_engine.analysis.source import Loaded, Source
from cpd_engine.charts import changes
from cpd_engine.core.errors import InputError
from cpd_engine.report.saved import Work


@dataclass(frozen=True, eq=False)
class Findings:
    source: Source
    edits: Edits
    data: Loaded
    analysis: Analysis  # with the edits applied
    savings: Savings | None = None
    savings_refusal: str | None = None  # why the savings that were asked for are not there

    @classmethod
    def of(cls, work: Work, data: Loaded, analysis: Analysis) -> "Findings":
        """Savings periods that no longer fit the data do not cost the analyst the whole report."""
        assert work.source is not None
        result = refusal = None
        try:
            result = None if work.savings is None else savings(analysis, work.savings)
        except InputError as error:
            refusal = f"The savings could not be worked out. {error}"
        return cls(work.source, work.edits, data, analysis, result, refusal)

    @property
    def title(self) -> str:
        return self.edits.title or changes.title(self.analysis)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.analysis.warnings, *self.data.warnings]))
