"""As after `| head`: with nobody left to read, a command does its work and keeps its status."""

import os
import subprocess
import sys

import numpy as np
import pytest


@pytest.fixture
def unread(tmp_path):
    def unread(*arguments):
        reader, writer = os.pipe()
        os.close(reader)
        with open(writer, "wb") as pipe:
            done = subprocess.run(
                [sys.executable, "-m", "rig", *arguments],
                cwd=tmp_path,
                stdout=pipe,
                stderr=subprocess.PIPE,
                timeout=120,
            )
        return done.returncode, done.stderr.decode()

    return unread


def test_init_writes_every_file(unread, tmp_path):
    assert unread("init", "lab") == (0, "")
    written = {path.name for path in (tmp_path / "lab").iterdir()}
    assert written == {"bench.toml", "limits.toml", "test_example.py"}


def test_an_analysis_does_not_blame_the_device(unread, tmp_path):
    np.save(tmp_path / "quiet.npy", np.zeros(8000))
    assert unread("analyze", "receiver", "quiet.npy", "--rate=8000") == (0, "")


def test_a_run_leaves_its_record(unread, tmp_path):
    assert unread("run", "tuning-unit", "--out=run", "--no-html") == (0, "")
    assert (tmp_path / "run" / "junit.xml").exists()
