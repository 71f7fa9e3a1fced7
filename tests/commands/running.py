"""The command line, as a process of its own."""

import shlex
import subprocess
import sys


def command(words, *paths):
    return [sys.executable, "-m", "arealstan", *shlex.split(words), *map(str, paths)]


def run(words, *paths, **options):
    return subprocess.run(command(words, *paths), capture_output=True, text=True, **options)
