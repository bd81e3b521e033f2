export const DEBUG_TYPE = "mpc509";
