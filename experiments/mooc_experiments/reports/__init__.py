"""From stored results to statistics, figures, CSV files and the page, with each study's analysis."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .analyses import check_analysis
    from .figures.saving import HOUSE_STYLE
    from .figures.styles import BUILT_IN_STYLES, titles_of
    from .parts import ReportTable, ReportOutcome
    from .spreadsheet import write_csv
    from .summary import score_table, describe_missing_runs
    from .writing import write_report
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
