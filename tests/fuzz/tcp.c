/* A TCP stream, in pieces: every reply is well framed, and a read-only client changes nothing. */
#include <stdlib.h>

#include "base/clock.h"
#include "fuzz.h"
#include "link/mbap.h"
#include "module.h"

static void play(struct slave *slave, bool read_only, size_t piece, const uint8_t *data,
                 size_t size)
{
    struct mbap stream = {0};
    for (enum mbap_state state; (state = mbap_state(&stream)) != MBAP_BROKEN;) {
        if (state == MBAP_WHOLE) {
            uint8_t reply[MBAP_REPLY_ROOM];
            unsigned transaction = get_word(stream.bytes);
            size_t length = mbap_answer(&stream, slave, read_only, NS_PER_S, reply);
            assert(!read_only || !slave->deferred);
            if (length == REPLY_LATER) {
                module_work(slave->core, NS_PER_S);
                length = mbap_collect(&stream, slave, reply);
            }
            assert(!length ||
                   (get_word(reply) == transaction && get_word(reply + 4) == length - 6));
            continue;
        }
        size_t room = sizeof stream.bytes - stream.length;
        size_t count = piece < size ? piece : size;
        assert(room > 0);
        if (count == 0)
            return;
        count = count < room ? count : room;
        memcpy(stream.bytes + stream.length, data, count);
        stream.length += count;
        data += count;
        size -= count;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct core *core = module_begin(module_config());
    play(&(struct slave){core, SOURCE_TCP, .bell = NO_BELL}, data[0] & 1, 1U + data[0], data + 1,
         size - 1);
    assert(core->image.status.line.baud == core->image.config->serial.baud);
    core_release(core);
    return 0;
}
