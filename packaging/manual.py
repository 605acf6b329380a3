#!/usr/bin/python3
"""Makes the man pages and the shell completion from the programs' own help, so that none can fall behind.

Usage: manual.py MESHTREE MESHTREED FOLDER
"""

import os
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator

OPTION = re.compile(r"  (?:-(\w) \[ )?(--[\w-]+)(?: \])?(.*)")
ENTRY = re.compile(r"  ([a-z][\w-]*)  +(\S.*)")


@dataclass
class Option:
    flag: str
    value: str
    text: str


@dataclass
class Command:
    name: str
    usage: str = ""
    summary: list[str] = field(default_factory=list)
    groups: dict[str, list[Option]] = field(default_factory=dict)
    words: list[str] = field(default_factory=list)  # What may follow it, options aside.

    def options(self) -> list[Option]:
        return [option for group in self.groups.values() for option in group]


def read_options(lines: list[str]) -> list[Option]:
    """Boost sets every description in one column, which a long flag may overrun."""
    options: list[Option] = []
    starts = [len(line) - len(line.lstrip()) for line in lines if not OPTION.fullmatch(line)]
    gaps = [gap.end() for line in lines if (gap := re.search(r"\S  +(?=\S)", line))]
    column = min(starts + gaps, default=sys.maxsize)
    for line in lines:
        if match := OPTION.fullmatch(line):
            cut = column if line[column - 1:column] == " " and line[column:] else len(line)
            options.append(Option(match[2], line[match.start(3):cut].strip(), line[cut:].strip()))
        else:
            options[-1].text = f"{options[-1].text} {line.strip()}".strip()
    return options


def commands(program: str, *words: str) -> Iterator[Command]:
    """The command, and then all that are below it."""
    command = Command(" ".join([Path(program).name, *words]))
    environment = {**os.environ, "MESHTREE_SOCKET": "/run/meshtree.sock"}
    text = subprocess.run([program, *words, "--help"], env=environment, capture_output=True, text=True,
                          check=True).stdout
    usage, *paragraphs = text.strip().split("\n\n")
    command.usage = usage.removeprefix("Usage: ") if usage.startswith("Usage: ") else command.name
    for paragraph in paragraphs:
        heading, *lines = paragraph.strip("\n").splitlines()
        if heading.endswith(":") and lines and OPTION.fullmatch(lines[0]):
            command.groups[heading[:-1]] = read_options(lines)
        else:
            command.summary.append(paragraph)
            command.words += [entry[1] for line in paragraph.splitlines() if (entry := ENTRY.fullmatch(line))]
    yield command
    for word in command.words if command.usage == f"{command.name} COMMAND ..." else []:
        yield from commands(program, *words, word)


def roff(text: str) -> str:
    return re.sub(r"^(?=[.'])", r"\\&", text.replace("\\", r"\e").replace("-", r"\-"), flags=re.MULTILINE)


def describe(command: Command) -> Iterator[str]:
    for paragraph in command.summary:
        yield f".PP\n.nf\n{roff(paragraph)}\n.fi" if paragraph.startswith(" ") else f".PP\n{roff(paragraph)}"
    for heading, options in command.groups.items():
        yield f".PP\n\\fI{roff(heading)}:\\fR"
        for option in options:
            yield f".TP\n\\fB{roff(option.flag)}\\fR {roff(option.value)}\n{roff(option.text)}"


def man_page(tree: list[Command], section: int, purpose: str, other: str) -> str:
    top, *below = tree
    parts = [f'.TH {top.name.upper()} {section} "" Meshtree', ".SH NAME", rf"{top.name} \- {purpose}",
             ".SH SYNOPSIS", roff(top.usage), ".SH DESCRIPTION", *describe(top)]
    parts += [".SH COMMANDS"] if below else []
    for command in below:
        parts += [f".SS {roff(command.usage)}", *describe(command)]
    return "\n".join([*parts, ".SH SEE ALSO", f".BR {other}", ""])


def completion(tree: list[Command]) -> str:
    table = "\n".join(
        f"        ['{command.name}']='{' '.join(command.words + [each.flag for each in command.options()])}'"
        for command in tree)
    return f"""# Bash completion for Meshtree. Where it has nothing to offer, file names are completed.
_meshtree() {{
    local -A follows=(
{table}
    )
    local command=${{1##*/}} word
    for word in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do
        [[ -z ${{follows["$command $word"]+known}} ]] || command+=" $word"
    done
    mapfile -t COMPREPLY < <(compgen -W "${{follows[$command]}}" -- "$2")
}}
complete -o default -F _meshtree meshtree meshtreed
"""


def main(meshtree: str, meshtreed: str, folder: str) -> None:
    tool, daemon = (list(commands(os.path.abspath(program))) for program in (meshtree, meshtreed))
    Path(folder, "meshtree.1").write_text(
        man_page(tool, 1, "manage, simulate and measure Meshtree switches", "meshtreed (8)"))
    Path(folder, "meshtreed.8").write_text(
        man_page(daemon, 8, "an Ethernet switch that can be cabled in any mesh", "meshtree (1)"))
    for name in "meshtree", "meshtreed":
        Path(folder, name).write_text(completion(tool + daemon))


if __name__ == "__main__":
    main(*sys.argv[1:])
