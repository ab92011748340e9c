"""A trie's nodes in groups of eight, whose distances from a point are taken at once by vector instructions.

A group stands for a node, and holds up to eight of its descendants that share out its courses. It is an
array [row, lane]: the rows named below, then each axis's lowest and highest feature, in half ticks.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mooc_bandit_env.catalog.protocol import MAX_DEPTH, ROOT, TICKS
from mooc_bandit_env.compiled import Records, SmallInts, call, kernel

LANES = 8
BELOW = 0
"""The descendant's own group; or, if all its courses lie at one point, ``~node``."""
_FIRST = 1
"""Its first course."""
_BOX = 2
_UNUSED = 2**31 - 1
_WHOLE = ir.IntType(32)
_WHOLES, _DOUBLES = ir.VectorType(_WHOLE, LANES), ir.VectorType(ir.DoubleType(), LANES)


def group_nodes(nodes: Records, boxes: SmallInts) -> SmallInts:
    """[group, row, lane]. Group 0 stands for the root."""
    lanes = np.empty((len(nodes) // 2 + 1, LANES), np.int32)
    heads = np.empty(len(lanes), np.int32)
    lanes = lanes[: call(_choose_lanes, nodes, boxes, lanes, heads)]
    group_of = ~np.arange(len(nodes), dtype=np.int32)
    group_of[heads[1 : len(lanes)]] = np.arange(1, len(lanes))
    is_used = lanes != _UNUSED
    lanes = lanes * is_used
    groups = np.empty((len(lanes), _BOX + 2 * boxes.shape[2], LANES), np.int32)
    groups[:, BELOW], groups[:, _FIRST] = group_of[lanes], np.where(is_used, nodes["first"][lanes], _UNUSED)
    for start in range(0, len(lanes), step := 1 + 2**16 // groups[0].size):
        gathered = boxes[lanes[start : start + step]].transpose(0, 3, 2, 1)
        groups[start : start + step, _BOX:] = 2 * gathered.reshape(len(gathered), -1, LANES) + 1
    return groups


@kernel
def _is_point(boxes: SmallInts, node: int) -> bool:
    for axis in range(boxes.shape[2]):  # noqa: SIM110 - a kernel cannot make a generator
        if boxes[node, 0, axis] != boxes[node, 1, axis]:
            return False
    return True


def _choose_lanes(nodes: Records, boxes: SmallInts, lanes: SmallInts, heads: SmallInts) -> int:
    """Write each group's nodes, and the node that it stands for. Returns the number of groups."""
    heads[0], group, made = ROOT, 0, 1
    while group < made:
        own, used = lanes[group], 1
        for lane in range(LANES):
            own[lane] = heads[group] if lane == 0 else _UNUSED
        while used < LANES:
            # The widest node is opened; a small one only if all of it fits, which keeps the groups full.
            chosen, shallowest = -1, MAX_DEPTH + 1
            for lane in range(used):
                count, depth = nodes[own[lane]].count, nodes[own[lane]].fork_depth
                is_worth = count > LANES or used + count - 1 <= LANES
                if depth < shallowest and is_worth and not _is_point(boxes, own[lane]):
                    chosen, shallowest = lane, depth
            if chosen < 0:
                break
            own[chosen] = nodes[own[chosen]].left
            own[used], used = own[chosen] + 1, used + 1
        for lane in range(used):
            if nodes[own[lane]].count > 1 and not _is_point(boxes, own[lane]):
                heads[made], made = own[lane], made + 1
        group += 1
    return made


@intrinsic  # type: ignore[untyped-decorator]
def lane_costs(_: Any, group: Any, weights: Any, point: Any, published: Any) -> Any:
    """The trie's ``_box_cost`` of each lane, to the last bit, as a tuple.

    It is written in LLVM's terms, for any processor, since Numba vectorises no loop this short. Gaps are in
    half ticks, and a scale that is a power of two changes no rounding.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, scale, place = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:3], values, strict=False)
        )

        def row(index: Any) -> Any:
            start = builder.gep(rows.data, [builder.mul(index, index.type(LANES))])
            return builder.load(builder.bitcast(start, _WHOLES.as_pointer()), align=4)

        def spread(value: Any) -> Any:
            first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _WHOLE(0))
            return builder.shuffle_vector(first, first, _WHOLES(None))

        def scaled(array: Any, axis: Any, factor: float) -> Any:
            return spread(
                builder.fmul(builder.load(builder.gep(array.data, [axis])), ir.DoubleType()(factor))
            )

        total = cgutils.alloca_once_value(builder, _DOUBLES(None))
        with cgutils.for_range(builder, scale.nitems) as loop:
            axis = loop.index
            inside = wanted = scaled(place, axis, 2 * TICKS)
            for side, is_past in enumerate("><"):
                end = builder.sitofp(
                    row(builder.add(builder.add(axis, axis), axis.type(_BOX + side))), _DOUBLES
                )
                inside = builder.select(builder.fcmp_ordered(is_past, end, inside), end, inside)
            gap = builder.fmul(scaled(scale, axis, 0.5 / TICKS), builder.fsub(inside, wanted))
            builder.store(builder.fadd(builder.load(total), builder.fmul(gap, gap)), total)
        is_published = builder.icmp_signed("<", row(_WHOLE(_FIRST)), spread(builder.trunc(values[3], _WHOLE)))
        costs = builder.select(is_published, builder.load(total), _DOUBLES([np.inf] * LANES))
        each = [builder.extract_element(costs, _WHOLE(lane)) for lane in range(LANES)]
        return context.make_tuple(builder, signature.return_type, each)

    is_plain = all(array.layout == "C" for array in (group, weights, point))
    if is_plain and weights.dtype == point.dtype == types.float64:
        return types.UniTuple(types.float64, LANES)(group, weights, point, types.int64), generate
    return None
