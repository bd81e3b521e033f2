MEMORY {
    flash : ORIGIN = 0xFFF00000, LENGTH = 992K /* the on-chip SRAM's block overlays the last 32 KB */
    ram : ORIGIN = 0x00000100, LENGTH = 1M - 0x100 /* starts above 0, so that no variable's address is NULL */
}
ENTRY(_start)
SECTIONS {
    .vectors : { KEEP(*(.vectors)) } > flash
    .text : { *(.text*) *(.rodata*) *(.sdata2*) . = ALIGN(8); } > flash
    .data : ALIGN(8) { data_start = .; *(.data*) *(.sdata*) . = ALIGN(4); data_end = .; } > ram AT > flash
    .bss : { *(.sbss*) *(.bss*) *(COMMON) . = ALIGN(4); bss_end = .; } > ram
    data_image = LOADADDR(.data);
    stack_top = ORIGIN(ram) + LENGTH(ram);
    /DISCARD/ : { *(.eh_frame) }
}
