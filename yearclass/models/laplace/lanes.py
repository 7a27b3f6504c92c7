"""Runs a scalar CasADi function on many rows at once.

CasADi interprets a mapped scalar function one number at a time, and spends most of that time
choosing the next instruction. The same instructions on whole columns run several times faster.
"""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

#: With fewer rows, rewriting the function costs more than it saves.
_FEWEST = 12
#: With more, the columns in use no longer fit the processor's cache.
_MOST = 256
#: Widths are multiples of this, so that series of nearly the same length share their functions.
_GRAIN = 8


@dataclass(frozen=True)
class Lanes:
    """Rows cut into `blocks` of `width` rows. The last block is padded."""

    rows: int
    blocks: int
    width: int

    @classmethod
    def for_rows(cls, rows: int) -> "Lanes":
        if rows < _FEWEST:
            return cls(rows, rows, 1)
        blocks = -(-rows // _MOST)
        return cls(rows, blocks, _GRAIN * -(-rows // (blocks * _GRAIN)))

    def spread(self, table: NDArray[Any], padding: int | None = None) -> NDArray[Any]:
        """(rows, columns) as (blocks, columns, width). By default the last row is the padding."""
        padded = np.empty((self.blocks * self.width, table.shape[1]), dtype=table.dtype)
        padded[: self.rows], padded[self.rows :] = table, table[-1] if padding is None else padding
        return padded.reshape(self.blocks, self.width, table.shape[1]).transpose(0, 2, 1).copy()


def widened(scalar: Any, width: int) -> Any:
    """The function of one block: each input and the output has a column where it had a number."""
    inputs = [casadi.MX.sym("in", width, scalar.nnz_in(i)) for i in range(scalar.n_in())]
    columns: list[Any] = [casadi.horzsplit(each) if each.numel() else [] for each in inputs]
    outputs: list[Any] = [None] * scalar.nnz_out(0)
    registers: dict[int, Any] = {}
    for index in range(scalar.n_instructions()):
        code, reads = scalar.instruction_id(index), scalar.instruction_input(index)
        target = scalar.instruction_output(index)[-1]
        if code == casadi.OP_OUTPUT:
            result = registers[reads[0]]
            outputs[target] = result if result.size1() == width else casadi.repmat(result, width)
        elif code == casadi.OP_INPUT:
            registers[target] = columns[reads[0]][reads[1]]
        elif code == casadi.OP_CONST:
            registers[target] = casadi.MX(scalar.instruction_constant(index))
        elif len(reads) == 1:
            registers[target] = casadi.MX.unary(code, registers[reads[0]])
        else:
            registers[target] = casadi.MX.binary(code, registers[reads[0]], registers[reads[1]])
    return casadi.Function("lanes", inputs, [casadi.densify(casadi.horzcat(*outputs))])
