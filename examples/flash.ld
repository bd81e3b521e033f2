/* Code and constants in the boot flash, variables and the stack in the RAM on CS2. */
ENTRY(_start)

MEMORY {
  flash (rx) : ORIGIN = 0xFFF00000, LENGTH = 992K /* the on-chip SRAM's block overlays the last 32 KB */
  ram (rw) : ORIGIN = 0x00000000, LENGTH = 4M
}

SECTIONS {
  .text : { KEEP(*(.vectors)) . = 0x2000; *(.text .text.*) } > flash
  .rodata : { *(.rodata .rodata.* .sdata2) . = ALIGN(4); } > flash
  .data 0x2000 : { data_start = .; *(.data .data.* .sdata .sdata.*) . = ALIGN(4); data_end = .; } > ram AT > flash
  .bss : { *(.sbss .sbss.* .bss .bss.* COMMON) . = ALIGN(4); bss_end = .; } > ram
  data_in_flash = LOADADDR(.data);
  stack_top = ORIGIN(ram) + LENGTH(ram);
}
