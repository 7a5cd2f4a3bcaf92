#include "modbus/possible_echo.h"

#include <string.h>

#include "modbus/core_access.h"
#include "modbus/handlers.h"

/*
 * Whether a write would leave its point as it is. That is never so for a command, a pulse, a preset
 * or a reset, which act each time that they are written.
 */
static bool already_has_value(const struct image *image, const struct point_write *write,
                              int64_t now_ns)
{
    const struct point_config *point = &image->config->points[write->point];
    bool keeps_value = point->kind == POINT_SETTING || point->kind == POINT_VARIABLE ||
                       (point->kind == POINT_OUTPUT && !point->output->pulse_ms);
    struct reading reading = image_read(image, write->point, FIELD_VALUE, now_ns);
    return write->kind == WRITE_VALUE && keeps_value && reading.usable &&
           reading.number == write->value;
}

static bool changes_nothing(struct slave *slave, const uint8_t *frame, size_t length,
                            int64_t now_ns)
{
    static handler *const handlers[FC_EXCEPTION_FLAG] = {
        [FC_WRITE_COIL] = handle_write_coil,
        [FC_WRITE_REGISTER] = handle_write_register,
        [FC_MASK_WRITE_REGISTER] = handle_mask_write,
    };
    const struct image *image = &slave->core->image;
    struct change *change = &slave->core->plan;
    uint8_t unused[FRAME_BYTES_MAX];
    struct exchange exchange = {
        .slave = slave,
        .published = &slave->core->published,
        .image = image,
        .now_ns = now_ns,
        .unit = published_unit_at(&slave->core->published, frame[0]),
        .request = frame + 1,
        .request_length = length - 1,
        .reply = unused,
        .change = change,
    };
    if (frame[1] == FC_DIAGNOSTICS)
        return length >= 4 && get_word(frame + 2) == 0; /* sub-function 0 only echoes its data */
    change_clear(change);
    bool unchanged = handlers[frame[1]] && handlers[frame[1]](&exchange) == EXCEPTION_NONE &&
                     change->write_count > 0;
    for (size_t i = 0; unchanged && i < change->write_count; i++)
        unchanged = already_has_value(image, &change->writes[i], now_ns);
    return unchanged;
}

size_t possible_echo_answer(struct slave *slave, const uint8_t *frame, size_t length,
                            bool may_acknowledge, int64_t now_ns, uint8_t reply[FRAME_BYTES_MAX])
{
    struct diagnostics *diagnostics = slave_diagnostics_at(slave, frame[0]);
    bool acknowledged = false;
    if (may_acknowledge) {
        slave_enter_core(slave);
        acknowledged = changes_nothing(slave, frame, length, now_ns);
        slave_leave_core(slave);
    }
    slave->last_exception = acknowledged ? EXCEPTION_NONE : EXCEPTION_BUSY;
    slave_for_each_unit(slave, diagnostics_note_frame);
    diagnostics_note_request(diagnostics, false);
    diagnostics_note_outcome(diagnostics, frame[1], slave->last_exception, true);
    memcpy(reply, frame, length);
    if (acknowledged)
        return length;
    reply[1] |= FC_EXCEPTION_FLAG;
    reply[2] = EXCEPTION_BUSY;
    return 3;
}
