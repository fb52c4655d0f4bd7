"""`hemsd check`: validate the settings and say how they were understood."""

from pathlib import Path

import click

from hemsd.cli.options import config_option, json_option, print_json
from hemsd.cli.run import all_adapters


@click.command("check")
@config_option
@json_option
def command(config_file: Path, as_json: bool) -> None:
    """Validate the settings and show how they are understood.

    It refuses what `hemsd run` would. The broker is not contacted, and the stored state is not changed. Warnings do
    not change the exit status.
    """
    from hemsd.cli.check_report import print_report, report_json
    from hemsd.cli.terminal import plain_console
    from hemsd.daemon.preflight import refuse_unusable
    from hemsd.daemon.storage.folder import refuse_unusable_folder
    from hemsd.settings.advice import warnings
    from hemsd.settings.loading import understand
    from hemsd.text.decoding import read_text

    understood = understand(read_text(config_file), config_file)
    refuse_unusable(understood.config, all_adapters)
    refuse_unusable_folder(understood.config.state_dir)
    if as_json:
        print_json(report_json(understood, warnings(understood)))
    else:
        print_report(plain_console(), config_file, understood, warnings(understood))
