/*
 * The framer with the function handlers behind it. The input is a row of bursts: a control byte,
 * a length, and the bytes. The control byte gives the pause, and may add our address and a CRC, or
 * in ASCII make a frame of them.
 */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "module.h"
#include "transport/ascii.h"
#include "transport/rtu.h"
#include "util/clock.h"
#include "util/crc16.h"

enum control {
    PAUSE_MS = 0x3F,
    ADD_ADDRESS = 0x40,
    ADD_CRC = 0x80,
};

static void finish_writes(struct rtu *rtu, int64_t now_ns)
{
    if (!rtu->slave.deferred)
        return;
    module_work(rtu->slave.core, now_ns);
    rtu_collect(rtu, now_ns);
    assert(!rtu->slave.deferred);
}

static void stay_silent(struct rtu *rtu, int64_t until_ns)
{
    for (int64_t now_ns; (now_ns = rtu_deadline(rtu)) <= until_ns;) {
        bool due = rtu_note_silence(rtu, now_ns);
        finish_writes(rtu, now_ns);
        if (!due)
            continue;
        assert(rtu->reply_length >= 2 && rtu->reply_length + CRC_BYTES <= FRAME_BYTES_MAX);
        assert(setting_is_valid(SETTING_ADDRESS, rtu->reply[0]));
        rtu_note_sent(rtu, now_ns);
    }
}

static void play(struct rtu *rtu, const uint8_t *data, size_t size)
{
    int64_t now_ns = NS_PER_S;
    while (size >= 2) {
        uint8_t digits[ASCII_BYTES_MAX];
        uint8_t burst[1 + UINT8_MAX + CRC_BYTES] = {(uint8_t)rtu->slave.line.address};
        size_t taken = data[1] < size - 2 ? data[1] : size - 2;
        size_t length = data[0] & ADD_ADDRESS ? 1 : 0;
        memcpy(burst + length, data + 2, taken);
        length += taken;
        if (data[0] & ADD_CRC && rtu->is_ascii && ASCII_SIZE(length) <= FRAMER_FEED_MAX)
            rtu_receive(rtu, digits, ascii_encode(burst, length, digits), now_ns);
        else
            rtu_receive(rtu, burst, data[0] & ADD_CRC ? crc16_append(burst, length) : length,
                        now_ns);
        finish_writes(rtu, now_ns);
        now_ns += (data[0] & PAUSE_MS) * NS_PER_MS;
        stay_silent(rtu, now_ns);
        data += 2 + taken;
        size -= 2 + taken;
    }
    stay_silent(rtu, now_ns + 3 * NS_PER_S);
    assert(rtu_deadline(rtu) == NEVER && rtu->reply_stage == REPLY_NONE);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct config *config = module_config();
    config->serial.echo = data[0] & 1;
    config->serial.protocol = data[0] & 16 ? PROTOCOL_ASCII : PROTOCOL_RTU;
    config->modbus.fill_holes = data[0] & 2;
    config->serial.reply_delay_us = data[0] & 4 ? 0 : UNSET;

    struct core *core = module_begin(config);
    struct rtu *rtu = xcalloc(1, sizeof *rtu);
    if (data[0] & 8) {
        point_fault(core->image.points[0]);
        channel_mark(core, core->channels[0]);
        core_scan(core, NS_PER_S);
    }
    rtu->slave = (struct slave){core, SOURCE_SERIAL, NO_WAKEUP, .line = core->image.status.line};
    rtu_configure(rtu, &config->serial);
    rtu_restart(rtu);
    play(rtu, data + 1, size - 1);
    module_end(core);
    free(rtu);
    return 0;
}
