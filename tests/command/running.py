"""Runs the command in this process, which is much quicker than starting it."""

import shlex
from unittest.mock import patch

import fastexcel
import pytest
from typer.testing import CliRunner

import tuplelink
from app.cli import cli
from tuplelink import InputError


def tuplelink_command(line):
    """What it printed. A refusal is raised."""
    done = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done


def refusal_before_linking(line):
    """The message. Only a rehearsal on a few rows, which shows no progress, may come first."""
    link = tuplelink.link

    def rehearse_only(sources, **options):
        assert "progress" not in options, "the linking has begun"
        return link(sources, **options)

    with patch.object(tuplelink, "link", rehearse_only), pytest.raises(InputError) as refusal:
        tuplelink_command(line)
    return str(refusal.value)


def summary_of(workbook):
    sheet = fastexcel.read_excel(workbook).load_sheet("Summary", header_row=None)
    return sheet.to_polars().to_series().to_list()
