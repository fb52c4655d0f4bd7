"""`hemsd check`: validate the settings and say how they were understood."""

from pathlib import Path

import click

from hemsd.cli.options import config_option, json_option, print_json


@click.command("check")
@config_option
@json_option
def command(config_file: Path, as_json: bool) -> None:
    """Validate the settings and show how they are understood.

    Neither the broker nor the stored state is touched. Warnings do not change the exit status.
    """
    from hemsd.cli.check_report import print_report, report_json
    from hemsd.cli.terminal import plain_console
    from hemsd.settings.advice import warnings
    from hemsd.settings.loading import understand
    from hemsd.text.decoding import read_text

    understood = understand(read_text(config_file), config_file)
    if as_json:
        print_json(report_json(understood, warnings(understood)))
    else:
        print_report(plain_console(), config_file, understood, warnings(understood))
