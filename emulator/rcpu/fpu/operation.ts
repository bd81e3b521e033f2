/** An arithmetic instruction, as the operands that it uses and what it does with them. */
export const enum Operation {
  UsesA = 1,
  UsesB = 2,
  UsesC = 4,
  Dividing = 8,
  /** frB enters with its sign flipped. */
  Subtracting = 16,
  /** The sign is flipped after rounding. */
  Negating = 32,

  Round = UsesB,
  Add = UsesA | UsesB,
  Multiply = UsesA | UsesC,
  MultiplyAdd = UsesA | UsesB | UsesC,
  Divide = UsesA | UsesB | Dividing,
}
