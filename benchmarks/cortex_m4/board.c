/* Bare firmware that repeats the recorded decisions and reports what each took, through semihosting. */
#include "polehop_model.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define FPU_ACCESS REGISTER(0xE000ED88)
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define UNTOUCHED 0xA5A5A5A5u /* the stack is filled with this, to see how deep it gets */
#define OWN_STACK 256

enum { WRITE_TEXT = 0x04, EXIT = 0x18, FINISHED = 0x20026, CRASHED = 0x20023 };

extern uint32_t data_source[], data_start[], data_end[], bss_end[], stack_top[];
static polehop_navigator nav;

static void ask_host(uint32_t operation, uintptr_t argument)
{
    __asm__ volatile("mov r0, %0; mov r1, %1; bkpt 0xAB" : : "r"(operation), "r"(argument) : "r0", "r1", "memory");
}

static void report(const char *name, uint32_t value)
{
    char text[13] = "           \n";
    for (int i = 10; i == 10 || value > 0; value /= 10) {
        text[i--] = (char)('0' + value % 10);
    }
    ask_host(WRITE_TEXT, (uintptr_t)name);
    ask_host(WRITE_TEXT, (uintptr_t)text);
}

/* The timer counts down in step with the instructions. A loop of known length gives the scale. */
static __attribute__((noinline)) void measure(void)
{
    uint32_t turns = 500000, began = TIMER_VALUE;
    __asm__ volatile("1: subs %0, #1; bne 1b" : "+r"(turns) : : "cc");
    report("million", began - TIMER_VALUE);
    for (int i = 0; i < polehop_recorded_count; i++) {
        if (i == 0 || polehop_recorded[i].uav != nav.uav) {
            began = TIMER_VALUE;
            polehop_init(&nav, polehop_recorded[i].uav);
            report("survey", began - TIMER_VALUE);
        }
        began = TIMER_VALUE;
        const bool same = ph_repeats(&nav, &polehop_recorded[i]);
        report(same ? "same" : "different", began - TIMER_VALUE);
    }
}

void reset(void)
{
    FPU_ACCESS |= 0xFu << 20;
    __asm__ volatile("dsb; isb");
    volatile uint32_t *word = data_start;
    for (const uint32_t *source = data_source; (uintptr_t)word < (uintptr_t)stack_top - OWN_STACK; word++) {
        *word = word < data_end ? *source++ : word < bss_end ? 0 : UNTOUCHED;
    }
    TIMER_RELOAD = TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = 1;
    measure();
    for (word = bss_end; *word == UNTOUCHED; word++) {
    }
    report("stack", (uint32_t)((uintptr_t)stack_top - (uintptr_t)word));
    report("static", (uint32_t)((uintptr_t)bss_end - (uintptr_t)data_start));
    ask_host(EXIT, FINISHED);
}

static void fault(void)
{
    ask_host(EXIT, CRASHED);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
