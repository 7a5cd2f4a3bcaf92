/* How the oracles look at the core: as a read-only TCP client, which feeds no watchdog. */
#include <endian.h>
#include <string.h>

#include "world.h"

/* Reads float64 input registers. `first` counts in those too. Returns false for exception 04. */
bool observer_read(size_t first, double *values, size_t count)
{
    uint8_t frame[6] = {5, FC_READ_INPUT_REGISTERS};
    uint8_t reply[FRAME_BYTES_MAX];
    put_word(frame + 2, 4 * (unsigned)first);
    put_word(frame + 4, 4 * (unsigned)count);
    size_t length =
        slave_handle_tcp(&world.slaves[OBSERVER], frame, sizeof frame, true, world.now_ns, reply);
    if (reply[1] != frame[1] && reply[2] == EXCEPTION_FAILURE)
        return false;
    require(length == 3 + count * sizeof *values, 5, "a read gets exception %d", reply[2]);
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, reply + 3 + i * sizeof bits, sizeof bits);
        bits = be64toh(bits);
        memcpy(&values[i], &bits, sizeof bits);
    }
    return true;
}

/* The rules ask for one field many times, so they keep the answers while the core is not called. */
static bool keeps_answers;
static uint64_t answered[OBSERVED_FIELDS]; /* a bit for each address */
static double answers[OBSERVED_FIELDS][SLOTS_MAX];

void observer_keep_answers(bool keeps)
{
    size_t outputs = (size_t)world.config.output_count;
    keeps_answers = keeps;
    memset(answered, 0, sizeof answered);
    if (keeps && outputs && observer_read(0, answers[OBSERVED_VALUE], outputs))
        answered[OBSERVED_VALUE] = (1U << outputs) - 1;
}

/* One field of the slot whose holding register has this address. NAN if it never had a value. */
double observe(size_t address, enum observed field)
{
    double *answer = &answers[field][address];
    if (answered[field] >> address & 1U)
        return *answer;
    answered[field] |= (uint64_t)keeps_answers << address;
    if (!observer_read(field * (size_t)SLOTS_MAX + address, answer, 1))
        *answer = NAN;
    return *answer;
}
