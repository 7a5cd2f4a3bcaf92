/* The master of a scan history. It has one write open at a time; masters.c has crowds of them. */
#include <string.h>

#include "field.h"

static struct slave *const writer = &world.slaves[1];

static double choose_value(int place)
{
    if (program.points[place].kind == KIND_LATCH)
        return chance(20);
    return chance(35) ? 0 : 1 + random_below(VALUE_MAX);
}

static void note_reply(void)
{
    bool is_accepted = writer->last_exception == EXCEPTION_NONE;
    trace("the write is %s", is_accepted ? "acknowledged" : "refused");
    scan_model_note_reply(is_accepted);
}

void master_write(void)
{
    struct write *write = &model.write;
    if (write->is_open)
        return;
    int first = random_below(program.holding_count);
    int count = 1 + random_below(program.holding_count - first);
    uint8_t frame[FRAME_BYTES_MAX] = {
        5, FC_WRITE_REGISTERS, 0, (uint8_t)first, 0, (uint8_t)count, (uint8_t)(2 * count)};
    uint8_t reply[FRAME_BYTES_MAX];
    *write = (struct write){.is_open = true, .came_ns = world.now_ns};
    for (int i = 0; i < count; i++) {
        int place = program.holding[first + i];
        write->points |= bit(place);
        write->values[place] = choose_value(place);
        put_word(frame + 7 + 2 * (size_t)i, (unsigned)write->values[place]);
        trace("a master writes %s = %g", program_name_of(place), write->values[place]);
    }
    scan_model_feed();
    if (slave_handle_tcp(writer, frame, 7 + 2 * (size_t)count, false, world.now_ns, reply) !=
        REPLY_LATER)
        note_reply();
}

void master_collect(void)
{
    struct late_reply late;
    if (world.masters_woken && slave_collect(writer, &late))
        note_reply();
    world.masters_woken = false;
    require(!model.write.is_open || world.now_ns <= model.write.came_ns + WRITE_TIMEOUT_MS * MS, 5,
            "the write has no answer in time");
}

void master_poll(void)
{
    static const uint8_t frame[] = {5, FC_READ_INPUT_REGISTERS, 0, 0, 0, 4};
    uint8_t reply[FRAME_BYTES_MAX];
    trace("a master polls");
    scan_model_feed();
    slave_handle_tcp(&world.slaves[2], frame, sizeof frame, false, world.now_ns, reply);
}

/* All in one request, so that it shows any part of an event. */
void master_read(struct registers *registers)
{
    require(observer_read(0, (double *)registers, sizeof *registers / sizeof(double)), 5,
            "a read is refused");
}
