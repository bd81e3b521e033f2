/** The pins that can be a chip enable. A pin's index is its region's number (Table 5-26). */
export const CHIP_ENABLE_PINS = ["CSBOOT", "CS1", "CS2", "CS3", "CS4", "CS5"] as const;
export const CHIP_SELECT_PINS = [...CHIP_ENABLE_PINS, "CS0", "CS6", "CS7", "CS8", "CS9", "CS10", "CS11"] as const;
export const INTERRUPT_PINS = ["IRQ0", "IRQ1", "IRQ2", "IRQ3", "IRQ4", "IRQ5", "IRQ6"] as const;
/** The interrupt pins that can end a low-power mode. */
export const WAKE_PINS = ["IRQ0", "IRQ1"] as const;

export type ChipEnablePin = (typeof CHIP_ENABLE_PINS)[number];
export type ChipSelectPin = (typeof CHIP_SELECT_PINS)[number];
export type InterruptPin = (typeof INTERRUPT_PINS)[number];
