"""Tasks that behave, and misbehave, to order. Workers import this in place of the real tasks."""

import os
import subprocess
import sys
import time

from sae_dash.core import InputError

SECRET = "income of 52,113"


def warm_up():
    pass


def run_task(folder, task, arguments, progress):
    if task == "refuse":
        raise InputError("Too few areas.")
    if task == "crash":
        raise KeyError(SECRET)
    if task == "die":
        os._exit(1)
    if task == "gate":
        # Runs until the test makes the file "open", and never calls progress while it waits.
        pids = [os.getpid()]
        if arguments.get("child"):
            pids.append(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"]).pid)
        (folder.path / "pids").write_text(" ".join(map(str, pids)))
        progress(3, 10)
        while not (folder.path / "open").exists():
            time.sleep(0.02)
    print("libraries print things")
    folder.write_result(arguments["key"], f"{task} by {os.getpid()}".encode())
