"""Runs inside the guest, and makes the calls that the tests send it: a line of JSON each way."""

import glob
import json
import os
import socket
import subprocess
import time

processes = {}


def run(script, timeout):
    result = subprocess.run(["bash", "-ec", script], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True, errors="replace", timeout=timeout)
    return result.returncode, result.stdout


def start(command, log):
    with open(log, "a") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    processes[process.pid] = process
    return process.pid


def poll(pid):
    return processes[pid].poll()


def signal(pid, number):
    processes[pid].send_signal(number)


def show(path, subject):
    """Null if the switch does not answer."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(30)
            connection.connect(path)
            request = {"version": 1, "command": "show", "subject": subject}
            connection.sendall(json.dumps(request).encode() + b"\n")
            return json.loads(connection.makefile("rb").read())["result"]
    except (OSError, ValueError):
        return None


def main():
    while not (channels := glob.glob("/dev/vport*")):
        time.sleep(0.1)
    descriptor = os.open(channels[0], os.O_RDWR)
    with open(descriptor, "w", buffering=1, closefd=False) as answers, open(descriptor) as calls:
        print(json.dumps({"result": "booted"}), file=answers)
        for line in calls:
            name, *arguments = json.loads(line)
            try:
                answer = {"result": {each.__name__: each for each in (run, start, poll, signal, show)}[name](
                    *arguments)}
            except Exception as error:
                answer = {"error": repr(error)}
            print(json.dumps(answer), file=answers)


if __name__ == "__main__":
    main()
