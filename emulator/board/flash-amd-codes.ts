// The codes and states of AMD's command set. Snapshots store the values of `Mode` and `Step`.

/** The command codes of AMD's command set. */
export const enum Command {
  Unlock1 = 0xaa,
  Unlock2 = 0x55,
  Reset = 0xf0,
  Autoselect = 0x90,
  CfiQuery = 0x98,
  Program = 0xa0,
  UnlockBypass = 0x20,
  /** Unlock bypass mode is left by writing these two codes in turn. */
  BypassReset1 = Autoselect,
  BypassReset2 = 0x00,
  EraseSetup = 0x80,
  ChipErase = 0x10,
  SectorErase = 0x30,
  EraseSuspend = 0xb0,
  EraseResume = SectorErase,
}

/** The bits that a read returns while the flash is busy. */
export const enum Status {
  /** DQ7: the complement of the data's bit 7 while programming, and zero while erasing. */
  DataPolling = 0x80,
  /** DQ6: flips at each read. */
  Toggle = 0x40,
  /** DQ5: the operation has failed. */
  TimedOut = 0x20,
  /** DQ3: the window for adding sectors has closed. */
  EraseStarted = 0x08,
  /** DQ2: flips at each read of a sector that is selected for erasure. */
  SectorToggle = 0x04,
}

/** Selects what a read returns. From `Programming` on, the flash is busy and reads return `Status` bits. */
export const enum Mode {
  Array = 0,
  /** The manufacturer and device codes. */
  Autoselect = 1,
  /** The CFI query table. */
  CfiQuery = 2,
  Programming = 3,
  /** A program command tried to turn a zero into a one. Only the reset command leaves this mode. */
  Failed = 4,
  /** The short window after a sector erase command, in which more sectors can be added to the erase. */
  EraseWindow = 5,
  Erasing = 6,
}

/** How far a command's sequence of writes has got. */
export const enum Step {
  Idle = 0,
  Unlocking = 1,
  Unlocked = 2,
  Program = 3,
  Erase = 4,
  EraseUnlocking = 5,
  EraseUnlocked = 6,
}
