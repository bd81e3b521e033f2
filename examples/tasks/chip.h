#define WORD(address) (*(volatile unsigned *)(address))
#define BYTE(address) (*(volatile unsigned char *)(address))
#define MTSPR(number, value) __asm__ volatile("mtspr " #number ", %0" : : "r"(value))

#define IRQAND WORD(0x8007EFA4)
#define PICSR WORD(0x8007FC40)
#define PICSR_PS 0x00010000
#define RSR WORD(0x8007FC4C)
#define RSR_SW 0x10000000
#define PORTL BYTE(0x8007FCA3)

#define UART_DATA BYTE(0x20000000)
#define UART_STATUS BYTE(0x20000005)
#define UART_HAS_INPUT 0x01
#define UART_HAS_ROOM 0x20

/* Bits of IRQAND and IRQENABLE: the periodic timer has interrupt level 0, and the UART's pin, IRQ3, has level 6. */
#define TIMER_LEVEL 0x80000000
#define UART_LEVEL 0x02000000

void start_interrupts(void);
void feed_watchdog(void);
