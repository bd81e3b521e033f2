/** Describes a floating-point arithmetic instruction, as flags for the operands that it uses and how. */
export const enum Operation {
  UsesA = 1,
  UsesB = 2,
  UsesC = 4,
  Dividing = 8,
  /** frB is negated before it is added. */
  Subtracting = 16,
  /** The result is negated after rounding. */
  Negating = 32,

  Round = UsesB,
  Add = UsesA | UsesB,
  Multiply = UsesA | UsesC,
  MultiplyAdd = UsesA | UsesB | UsesC,
  Divide = UsesA | UsesB | Dividing,
}
