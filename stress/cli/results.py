"""Commands that start from a result."""

import stress
from stress.cli.options import Confidence, Format, ResultFile, TableFormat
from stress.cli.printing import say
from stress.cli.verdicts import print_verdicts


def exceedance(result: ResultFile, confidence: Confidence = 0.95, table_format: TableFormat = Format.table) -> None:
    """Print how often each reach breaks each standard, and the verdict."""
    from stress.results.opening import stored_warnings

    with stress.open(result) as opened:
        print_verdicts(stress.exceedance(opened, confidence=confidence), table_format)
        for warning in stored_warnings(opened):
            say(f"Warning: {warning}")
