/* Arm's MPS2 with the AN385 (Cortex-M3) or AN500 (Cortex-M7) image. The builder defines
   psram_start, which differs between them. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
  RAM (rwx)  : ORIGIN = 0x20000000, LENGTH = 4M
}
ENTRY(reset)

SECTIONS {
  .text : {
    KEEP(*(.vectors))
    *(.text*)
    *(.rodata*)
    . = ALIGN(4);
    constructors_start = .;
    KEEP(*(SORT(.init_array.*)))
    KEEP(*(.init_array))
    constructors_end = .;
    . = ALIGN(8);
  } > FLASH
  /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }

  .data : ALIGN(8) {
    data_start = .;
    *(.data*)
    . = ALIGN(8);
    data_end = .;
  } > RAM AT > FLASH
  data_image = LOADADDR(.data);
  .bss (NOLOAD) : ALIGN(8) {
    bss_start = .;
    *(.bss*)
    *(COMMON)
    . = ALIGN(8);
    bss_end = .;
  } > RAM

  stack_end = ORIGIN(RAM) + LENGTH(RAM);
  stack_start = stack_end - 128K;
  /* The stored config is a count and its doubles. The arena follows. */
  stored_config_start = psram_start;
  arena_start = psram_start + 5M;
  arena_end = psram_start + 16M;
}
