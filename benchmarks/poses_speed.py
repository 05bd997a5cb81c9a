"""The time from DeepLabCut's file of mice to a table, beside a release, and for long videos.

usage: python benchmarks/poses_speed.py DATA --release FOLDER
       python benchmarks/poses_speed.py DATA --frames 10000 100000

FOLDER holds the source of the release to compare with. A long video is the mice's 50 frames,
played forwards and backwards, in DeepLabCut's own format; 100,000 frames take 1 GB of disk.
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MICE = "pose/deeplabcut/trimouse_full.pickle"
ROUNDS = 3

WARM = """
import json, sys, time
from napari_cgseg import group_poses
def run():
    wall, cpu = time.perf_counter(), time.process_time()
    result = group_poses(sys.argv[1])
    result.table
    spent = time.perf_counter() - wall, time.process_time() - cpu
    assert result.report()["status"] == "optimal"
    return [1000 * each / len(result) for each in spent]
print(json.dumps(min([run() for _ in range(4)][1:])))
"""


def beside_release(data, release):
    """Time both in turns, each in a process that has already done the file once."""
    folders = {"Release": release, "Now": Path(__file__).parents[1]}
    best = dict.fromkeys(folders, (float("inf"),) * 2)
    for _ in range(ROUNDS):
        for name, folder in folders.items():
            command = [sys.executable, "-c", WARM, str(data.resolve() / MICE)]
            environment = os.environ | {"PYTHONPATH": str(folder.resolve())}
            output = subprocess.check_output(command, cwd=folder, env=environment)
            best[name] = tuple(map(min, best[name], json.loads(output)))
    print("| | ms a frame | CPU ms a frame |\n|---|---|---|")
    for name, (wall, cpu) in best.items():
        print(f"| {name} | {wall:.1f} | {cpu:.1f} |")
    print(
        "| Ratio | {:.1f} | {:.1f} |".format(*(a / b for a, b in zip(*best.values(), strict=True)))
    )


def write_long_video(data, path, count):
    """Pickle one frame after another, so that no two share an array and memory stays small."""
    with (data / MICE).open("rb") as file:
        content = pickle.load(file)
    frames = [content[key] for key in sorted(content) if key != "metadata"]
    frames += frames[-2:0:-1]

    def body(value):
        # Protocol 3 numbers its memo explicitly, so pickles can be spliced.
        return pickle.dumps(value, 3)[2:-1]

    bodies = [body(frame) for frame in frames]
    with path.open("wb") as file:
        file.write(b"\x80\x03}" + body("metadata") + body(content["metadata"]) + pickle.SETITEM)
        for number in range(count):
            file.write(body(f"frame{number:06d}") + bodies[number % len(bodies)] + pickle.SETITEM)
        file.write(pickle.STOP)


def long_videos(data, counts):
    """Run the command, and take its time and the peak of its memory."""
    print(
        "| Frames | Seconds | CPU seconds | Peak MiB | Identities | Status |\n" + "|---" * 6 + "|"
    )
    for count in (50, *counts):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "long_full.pickle")
            write_long_video(data, path, count)
            began = time.perf_counter()
            command = [sys.executable, "-m", "napari_cgseg", "pose", path, "-o", folder, "-q"]
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            usage = os.wait4(process.pid, 0)[2]
            seconds = time.perf_counter() - began
            # The report has one field a line, and then its frames.
            with Path(folder, "long_full_report.json").open() as file:
                lines = iter(file.readline, ' "frames": [\n')
                report = json.loads("".join(lines).rstrip(",\n") + "}")
        print(
            f"| {count:,} | {seconds:.1f} | {usage.ru_utime + usage.ru_stime:.1f} "
            f"| {usage.ru_maxrss / 1024:.0f} | {report['movie']['individuals']} "
            f"| {report['status']} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("--release", type=Path, help="the source of a release")
    parser.add_argument("--frames", type=int, nargs="+", help="the lengths of long videos")
    arguments = parser.parse_args()
    if not (arguments.release or arguments.frames):
        parser.error("give --release or --frames")
    if arguments.release:
        beside_release(arguments.data, arguments.release)
    if arguments.frames:
        long_videos(arguments.data, arguments.frames)


if __name__ == "__main__":
    main()
