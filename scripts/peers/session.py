"""Take all of `make bench`'s timings in one process, since PyTorch takes seconds to start.

Each line of the input is a JSON list, and gets one line of JSON back:

    ["peers", ARGUMENT ...]                       what peers.py prints for those arguments
    ["export", NAME, FOLDER]                      writes NAME.onnx and NAME.npz of a network of families.py
    ["train", NAME, BATCH, THREADS, SECONDS]      a step of its own PyTorch module
    ["infer", NAME, FOLDER, SECONDS]              a frame of its export in ONNX Runtime
"""

import argparse
import contextlib
import functools
import io
import json
import pathlib
import sys
import warnings

import numpy as np
import onnx
import torch

import families
import peers


def run_peers(*arguments: str) -> dict:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        peers.main(list(arguments))
    return json.loads(printed.getvalue())


def export(name: str, folder: str) -> dict:
    """The exporter folds batch norms away. They stay in NAME.onnx, so that both sides train the same layers."""
    family, path = families.build(name), pathlib.Path(folder, name)
    inputs = {key: v.contiguous() for key, v in family.task(2)[0].items()}
    families.export(family.module, inputs, path.with_suffix(".folded.onnx"))
    fold = not any(isinstance(m, (torch.nn.BatchNorm1d, torch.nn.BatchNorm2d)) for m in family.module.modules())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(family.module, tuple(inputs.values()), path.with_suffix(".onnx"), input_names=list(inputs), dynamo=False,
                          dynamic_axes={key: {0: "batch"} for key in inputs}, do_constant_folding=fold)
    with torch.no_grad():
        y = family.module(*inputs.values())
    families.save(path.with_suffix(".npz"), inputs, y + 0.1 * torch.randn_like(y))
    return {}


# The faster memory layout of each network, once both have been timed.
layouts: dict[str, list[torch.memory_format]] = {}


def train(name: str, batch: str, threads: str, seconds: str) -> dict:
    torch.set_num_threads(int(threads))
    family = families.build(name)
    inputs, times = [v.contiguous() for v in family.task(int(batch))[0].values()], {}
    for layout in layouts.get(name, peers.layouts(family.module)):
        try:
            times[layout] = peers.step_ms(family.module, inputs, layout, float(seconds))
        except RuntimeError:  # A module that calls `view` does not run with channels last.
            if layout == torch.contiguous_format:
                raise
    layouts[name] = [min(times, key=times.get)]
    return {"pytorch_fp32_ms": min(times.values())}


@functools.cache
def frames(name: str, folder: str) -> dict:
    """Return a call of the float model, and one of ONNX Runtime's own quantisation of it."""
    path = pathlib.Path(folder, name)
    inputs = {key: v[:1] for key, v in np.load(path.with_suffix(".npz")).items() if key != "y"}
    files = {"fp32": path.with_suffix(".folded.onnx"), "int8": path.with_suffix(".int8.onnx")}
    peers.quantise(files["fp32"], files["int8"], inputs)
    single = argparse.Namespace(threads=1, batch=1, steps=1)
    return {f"onnxruntime_{form}_ms": peers.bind(peers.open_session(onnx.load(file), single), inputs) for form, file in files.items()}


def infer(name: str, folder: str, seconds: str) -> dict:
    return {key: peers.median_ms(call, float(seconds)) for key, call in frames(name, folder).items()}


def main() -> None:
    for line in sys.stdin:
        work, *arguments = json.loads(line)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                answer = {"peers": run_peers, "export": export, "train": train, "infer": infer}[work](*arguments)
        except (Exception, SystemExit) as error:  # The other rows go on.
            answer = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
