"""The help of the command line, from which the manual's reference of commands is generated."""

import re

import pytest
import typer

from adaptnet.experiments.cli import app
from adaptnet.experiments.engines.interface import EngineOptions

PROGRAM = typer.main.get_command(app)
COMMANDS = {"adaptnet": PROGRAM} | PROGRAM.commands


@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_and_each_parameter_have_help_in_full_sentences(name):
    command = COMMANDS[name]
    texts = {name: command.help} | {each.name: each.help for each in command.params}
    sentences = re.compile(r"[A-Z]\S*( \S+){3}.*\.", re.DOTALL)
    assert [key for key, text in texts.items() if not sentences.fullmatch(text or "")] == []
    assert "\n\n" in command.help  # The summary is followed by what the command does and writes.


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_the_help_names_only_options_that_the_command_has(name):
    command = COMMANDS[name]
    text = " ".join([command.help, *(each.help or "" for each in command.params)])
    flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    assert set(re.findall(r"--[a-z-]+", text)) <= flags


def test_the_list_of_commands_cuts_no_summary_short(cli):
    assert "..." not in cli("--help")[1].partition("Commands:")[2]


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_the_stated_defaults_are_those_of_the_engine(name):
    helps = {each.name: each.help for each in COMMANDS[name].params}
    for key in "deadline", "max_restarts":
        assert helps[key].endswith(f"The default is {getattr(EngineOptions(), key):g}.")
