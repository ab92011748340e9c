from .analyses import check_analysis as check_analysis
from .figures.saving import HOUSE_STYLE as HOUSE_STYLE
from .figures.styles import (
    BUILT_IN_STYLES as BUILT_IN_STYLES,
    titles_of as titles_of,
    told_apart as told_apart,
)
from .parts import ReportTable as ReportTable, ReportOutcome as ReportOutcome
from .spreadsheet import write_csv as write_csv
from .summary import score_table as score_table, describe_missing_runs as describe_missing_runs
from .writing import write_report as write_report
