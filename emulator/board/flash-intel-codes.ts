// The codes and states of Intel's command set. Snapshots store the values of `Mode` and `Step`.

export const enum Command {
  ReadArray = 0xff,
  ReadIdentifier = 0x90,
  Query = 0x98,
  ReadStatus = 0x70,
  ClearStatus = 0x50,
  Program = 0x40,
  AlternateProgram = 0x10,
  WriteToBuffer = 0xe8,
  BlockErase = 0x20,
  ChipErase = 0x30,
  Confirm = 0xd0,
  Suspend = 0xb0,
  Resume = Confirm,
  ConfigureStatusPin = 0xb8,
  ProgramProtection = 0xc0,
  /** Followed by one of the next three. */
  LockSetup = 0x60,
  Lock = 0x01,
  Unlock = Confirm,
  LockDown = 0x2f,
}

/** The bits of the status register. An error stays set until the clear status command. */
export const enum Status {
  Ready = 0x80,
  EraseSuspended = 0x40,
  EraseError = 0x20,
  ProgramError = 0x10,
  /** Both errors together mean that a command's writes were wrong. */
  SequenceError = 0x30,
  ProgramSuspended = 0x04,
  Locked = 0x02,
}

/** Selects what a read returns. */
export const enum Mode {
  Array = 0,
  Identifier = 1,
  Query = 2,
  Status = 3,
  /** The extended status register, whose bit 7 says that the write buffer was granted. */
  BufferStatus = 4,
}

/** The command whose next write is awaited. */
export const enum Step {
  Idle = 0,
  Program = 1,
  BlockErase = 2,
  ChipErase = 3,
  Lock = 4,
  BufferCount = 5,
  BufferData = 6,
  BufferConfirm = 7,
  Configure = 8,
  Protection = 9,
}
