"""Runs the operator tests of the `onnx` package through `zoba classify`.

Each must give the expected numbers, or be refused by its operator's name.

    python3 tools/operators.py ZOBA [OPERATOR ...]
"""

import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from onnx.backend.test.case.node import collect_testcases
from onnx.backend.test.case.test_case import TestCase

# Those that the exports of image classifiers hold.
OPERATORS = """
Abs Add ArgMax Attention AveragePool BatchNormalization Cast Ceil Celu Clip Concat Constant ConstantOfShape Conv
ConvInteger ConvTranspose Cos CumSum DepthToSpace DequantizeLinear Div Dropout DynamicQuantizeLinear Einsum Elu Equal
Erf Exp Expand Flatten Floor Gather GatherElements GatherND Gelu Gemm GlobalAveragePool GlobalMaxPool Greater
GroupNormalization HardSigmoid HardSwish Identity InstanceNormalization LayerNormalization LeakyRelu Less Log
LogSoftmax LpNormalization LpPool LRN MatMul MatMulInteger Max MaxPool Mean Min Mish Mod Mul Neg Pad Pow PRelu
QLinearConv QLinearMatMul QuantizeLinear Range Reciprocal ReduceL1 ReduceL2 ReduceMax ReduceMean ReduceMin ReduceProd
ReduceSum Relu Reshape Resize RMSNormalization Round ScatterND Selu Shape Sigmoid Sign Sin Slice Softmax Softplus
Softsign SpaceToDepth Split Sqrt Squeeze Sub Sum Swish Tanh ThresholdedRelu Tile TopK Transpose Unsqueeze Upsample Where
"""
USUAL_TYPES = {"float32", "int64", "int32", "int8", "uint8", "bool"}
# They follow the numbers, so that those are never taken for probabilities.
MARKS = np.array([[-7, 7]], np.float32)


def is_usual(case: TestCase) -> bool:
    """One operator, on finite tensors of the types that a classifier has."""
    if case.model is None or not case.data_sets or len(case.model.graph.node) != 1:
        return False
    inputs, outputs = case.data_sets[0]
    arrays = [*inputs, *outputs]
    if not all(isinstance(array, np.ndarray | np.generic) and array.dtype.name in USUAL_TYPES for array in arrays):
        return False
    is_filled = all(array.size > 0 for array in [*inputs[:1], *outputs])
    return is_filled and all(np.isfinite(array).all() for array in outputs) and "training" not in case.name


def as_classifier(model: onnx.ModelProto, inputs: list[NDArray[np.generic]]) -> onnx.ModelProto:
    """Gives the operator's first output as its scores, whatever the image."""
    graph = model.graph
    stored = {"zero": np.float32(0), "row": np.array([1, -1]), "marks": MARKS}
    stored |= {port.name: array for port, array in zip(graph.input, inputs, strict=True)}
    nodes = [
        helper.make_node("ReduceMax", ["image"], ["brightest"], keepdims=0),
        helper.make_node("Mul", ["brightest", "zero"], ["nothing"]),
    ]
    # So the operator runs as it does on images, and is not worked out when the file is loaded.
    if inputs and inputs[0].dtype == np.float32:
        stored["first"] = stored.pop(graph.input[0].name)
        nodes.append(helper.make_node("Add", ["first", "nothing"], [graph.input[0].name]))
    nodes += [
        graph.node[0],
        helper.make_node("Cast", [graph.output[0].name], ["floats"], to=TensorProto.FLOAT),
        helper.make_node("Reshape", ["floats", "row"], ["numbers"]),
        helper.make_node("Concat", ["numbers", "marks"], ["marked"], axis=1),
        helper.make_node("Add", ["marked", "nothing"], ["scores of all"]),
    ]
    image = helper.make_tensor_value_info("image", TensorProto.FLOAT, [1, 1, 2, 2])
    scores = helper.make_tensor_value_info("scores of all", TensorProto.FLOAT, None)
    weights = [numpy_helper.from_array(np.asarray(array), name) for name, array in stored.items()]
    opset = max(9, model.opset_import[0].version)
    return helper.make_model(
        helper.make_graph(nodes, "test", [image], [scores], weights), opset_imports=[helper.make_opsetid("", opset)]
    )


def outcome(zoba: str, case: TestCase, folder: Path) -> tuple[str, str]:
    """Whether it matches, is refused or is wrong, and any message."""
    assert case.model is not None and case.data_sets
    inputs, outputs = case.data_sets[0]
    model, image, logits = (folder / name for name in ["model.onnx", "image.npy", "logits.npy"])
    onnx.save(as_classifier(case.model, [np.asarray(array) for array in inputs]), model)
    np.save(image, np.full((1, 2, 2), 200, np.uint8))
    logits.unlink(missing_ok=True)
    command = [zoba, "classify", str(image), "--model", str(model), "--logits", str(logits)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        is_named = case.model.graph.node[0].op_type in done.stderr
        return "refused" if is_named else "wrong", done.stderr.strip()
    found, expected = np.load(logits)[0, : -MARKS.size], np.asarray(outputs[0], np.float32).ravel()
    if found.shape == expected.shape and np.allclose(found, expected, rtol=1e-3, atol=1e-5):
        return "match", ""
    return "wrong", "other numbers"


def main() -> None:
    zoba, operators = sys.argv[1], sys.argv[2:] or OPERATORS.split()
    with warnings.catch_warnings(action="ignore"):
        cases = [case for case in collect_testcases() if is_usual(case)]
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            if case.model is not None and case.model.graph.node[0].op_type in operators:
                word, message = outcome(zoba, case, Path(folder))
                counts[word] += 1
                if word != "match":
                    print(f"{word}: {case.name}: {message.replace(folder, '')}")
    print(f"{counts['match']} match, {counts['refused']} are refused by name, and {counts['wrong']} are wrong.")
    sys.exit(counts["wrong"] > 0 or counts["match"] == 0)


if __name__ == "__main__":
    main()
