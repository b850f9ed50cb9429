"""Commands that start from a result."""

from stress.cli.flags import Confidence, Format, ResultFile, TableFormat, open_result
from stress.cli.verdict_tables import print_verdicts
from stress.errors import warn


def exceedance(result: ResultFile, confidence: Confidence = 0.95, table_format: TableFormat = Format.table) -> None:
    """Print how often each reach or station breaks each standard, and the verdict."""
    from stress.analysis.statistics.compliance import judge_result
    from stress.results.cut_short import cut_short

    with open_result(result) as opened:
        print_verdicts(judge_result(opened, confidence), table_format)
        warn(cut_short(opened))
