"""Time a network in PyTorch or ONNX Runtime, and print the medians, in milliseconds, as JSON.

    phyforge export MODEL --format onnx -o model.onnx
    python scripts/peers/peers.py train model.onnx --batch 16 --threads 2
    python scripts/peers/peers.py infer model.onnx --threads 1

`train` times a step in PyTorch: forward, loss, backward and fused Adam. `infer` times a call of ONNX Runtime:
an integer model as it is, and a float model both as it is and after ONNX Runtime's own quantisation.
"""

import argparse
import contextlib
import functools
import json
import logging
import pathlib
import statistics
import sys
import tempfile
import time
from collections.abc import Callable

try:
    import numpy as np
    import onnx
    import onnxruntime as ort
    from google.protobuf.message import DecodeError
except ModuleNotFoundError as error:
    sys.exit(f"{error.name} is missing; install the packages of scripts/requirements.txt")

WARM_UP_CALLS = 3
LEAST_CALLS = 5


def median_ms(call: Callable[[], object], seconds: float) -> float:
    """Time each call by itself, as `phyforge bench` does."""
    for _ in range(WARM_UP_CALLS):
        call()
    times, end = [], time.perf_counter() + seconds
    while len(times) < LEAST_CALLS or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return 1e3 * statistics.median(times)


def is_integer(model: onnx.ModelProto) -> bool:
    return any(node.op_type == "DequantizeLinear" for node in model.graph.node)


def open_session(model: onnx.ModelProto, args: argparse.Namespace) -> ort.InferenceSession:
    """Fix the free axes, so that the runtime can fold all that depends only on shapes."""
    options = ort.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = args.threads, 3
    options.add_free_dimension_override_by_name("batch", args.batch)
    options.add_free_dimension_override_by_name("steps", args.steps)
    return ort.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])


def quantise(source: pathlib.Path, result: pathlib.Path, inputs: dict[str, np.ndarray]) -> None:
    """Write the form that ONNX Runtime runs fastest on x86: unsigned activations and signed weights."""
    from onnxruntime import quantization

    class Calibration(quantization.CalibrationDataReader):
        batches = [inputs]

        def get_next(self) -> dict[str, np.ndarray] | None:
            return self.batches.pop() if self.batches else None

    logging.disable(logging.WARNING)  # Its advice concerns accuracy.
    quantization.quantize_static(source, result, Calibration(), activation_type=quantization.QuantType.QUInt8)


def bind(session: ort.InferenceSession, inputs: dict[str, np.ndarray]) -> Callable[[], None]:
    """Return a call on fixed buffers, which saves an allocation and two conversions each time."""
    y, arrays = session.run(None, inputs)[0], session.io_binding()
    for name, x in inputs.items():
        arrays.bind_cpu_input(name, x)
    arrays.bind_output(session.get_outputs()[0].name, "cpu", 0, y.dtype, y.shape, y.ctypes.data)
    call = functools.partial(session.run_with_iobinding, arrays)
    call.buffers = inputs, y  # They must live as long as the call.
    return call


def infer(model: onnx.ModelProto, x: np.ndarray, args: argparse.Namespace) -> dict[str, float]:
    forms = {"int8": model}
    if not is_integer(model):
        with tempfile.TemporaryDirectory() as folder:
            source, result = pathlib.Path(folder, "float.onnx"), pathlib.Path(folder, "int8.onnx")
            onnx.save(model, source)
            quantise(source, result, {"x": x})
            forms = {"fp32": model, "int8": onnx.load(result)}
    return {f"onnxruntime_{name}_ms": median_ms(bind(open_session(form, args), {"x": x}), args.seconds) for name, form in forms.items()}


def layouts(module) -> list:
    """Return the memory formats of PyTorch that are worth timing for a module."""
    import torch

    return [torch.contiguous_format] + [torch.channels_last] * any(p.dim() == 4 for p in module.parameters())


def step_ms(module, inputs: list, layout, seconds: float, autocast=contextlib.nullcontext) -> float:
    """Time a training step of a PyTorch module, with a mean squared error and fused Adam."""
    import torch

    module.to(memory_format=layout).train()
    optimiser = torch.optim.Adam(module.parameters(), lr=1e-4, fused=True)
    with torch.no_grad():
        target = torch.randn_like(module(*inputs))

    def step() -> None:
        optimiser.zero_grad()
        with autocast():
            loss = torch.nn.functional.mse_loss(module(*inputs), target)
        loss.backward()
        optimiser.step()

    return median_ms(step, seconds)


def train(model: onnx.ModelProto, x: np.ndarray, args: argparse.Namespace) -> dict[str, float]:
    import torch

    import translate

    if is_integer(model):
        raise ValueError("it is an integer model; export the float one to time its training")
    torch.set_num_threads(args.threads)
    module, y = translate.module(model, torch.from_numpy(x))
    expected = open_session(model, args).run(None, {"x": x})[0]
    if not np.linalg.norm(y.numpy() - expected) <= 1e-3 * np.linalg.norm(expected):
        raise ValueError("PyTorch and ONNX Runtime give different outputs for it")

    autocast = functools.partial(torch.autocast, "cpu", torch.bfloat16) if args.precision == "bf16" else contextlib.nullcontext
    return {f"pytorch_{args.precision}_ms": min(step_ms(module, [], layout, args.seconds, autocast) for layout in layouts(module))}


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number of at least 1")
    return int(text)


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", choices=["train", "infer"])
    parser.add_argument("model", help="an ONNX file that phyforge has exported")
    parser.add_argument("--batch", type=positive, help="samples in a call (default: 16 to train, 1 to infer)")
    parser.add_argument("--threads", type=positive, default=1, help="threads of the peer (default: 1)")
    parser.add_argument("--precision", choices=["fp32", "bf16"], default="fp32", help="bf16 trains under autocast (default: fp32)")
    parser.add_argument("--steps", type=positive, default=128, help="the length of a sequence, if the network takes any (default: 128)")
    parser.add_argument("--seconds", type=float, default=2, help="how long to time each setting (default: 2)")
    args = parser.parse_args(argv)
    work, batch = {"train": (train, 16), "infer": (infer, 1)}[args.work]
    args.batch = args.batch or batch
    try:
        model = onnx.load(args.model, format="protobuf")
        if [port.name for port in [*model.graph.input, *model.graph.output]] != ["x", "y"]:
            raise DecodeError
        free = {"batch": args.batch, "steps": args.steps}
        shape = [free.get(axis.dim_param, axis.dim_value) for axis in model.graph.input[0].type.tensor_type.shape.dim]
        print(json.dumps(work(model, np.random.default_rng(1).standard_normal(shape, np.float32), args)))
    except DecodeError:
        sys.exit(f"{args.model} is not an ONNX model from x to y; write one with `phyforge export MODEL --format onnx`")
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}")
    except ValueError as error:
        sys.exit(f"{args.model}: {error}")
    except ModuleNotFoundError as error:
        sys.exit(f"{error.name} is missing; install the packages of scripts/requirements.txt")


if __name__ == "__main__":
    main(sys.argv[1:])
