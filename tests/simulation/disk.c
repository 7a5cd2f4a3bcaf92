/* The disk with its two copies of the saved state, and the worker that saves. */
#include <stdlib.h>
#include <string.h>

#include "world.h"

/* NULL if the saved state has nothing of that name. */
const struct saved_value *disk_find(const char *name)
{
    EACH(const struct saved_value, saved, world.disk.file.values, world.disk.file.value_count)
    {
        if (strcmp(saved->name, name) == 0)
            return saved;
    }
    return NULL;
}

void disk_erase(void)
{
    state_release(&world.disk.file);
    state_release(&world.disk.writing);
    for (int name = 0; name < PINS; name++)
        world.disk.values[name] = NAN;
}

/* The save under way replaces both copies. */
static void land_save(void)
{
    struct disk *disk = &world.disk;
    struct state landed = disk->writing;
    disk->writing = (struct state){0};
    disk_erase();
    disk->file = landed;
    disk->damaged_copies = 0;
    for (size_t i = 0; i < landed.value_count; i++) {
        if (strlen(landed.values[i].name) == 1)
            disk->values[landed.values[i].name[0] - 'a'] = landed.values[i].value;
    }
}

/* Reads the text of each copy in turn, as a start does. A damaged copy has one wrong bit. */
struct state disk_load(void)
{
    struct state state = {.condition = STATE_LOST};
    for (int copy = 0; copy < DISK_COPIES && state.condition == STATE_LOST; copy++) {
        struct state parsed = {0};
        struct error error;
        char *text = state_format(&world.disk.file);
        size_t size = strlen(text);
        bool is_damaged = copy < world.disk.damaged_copies;
        if (is_damaged)
            ((uint8_t *)text)[random_below((int)size)] ^= (uint8_t)(1 << random_below(5));
        enum state_parse_result result = state_parse(&parsed, text, size, &error);
        free(text);
        require(result == (is_damaged ? STATE_DAMAGED : STATE_GOOD), 9,
                "a%s copy of the saved state is read as %d", is_damaged ? " damaged" : "", result);
        if (is_damaged)
            continue;
        state = parsed;
        state.condition = copy ? STATE_MENDED : STATE_INTACT;
    }
    return state;
}

int64_t disk_due_ns(void)
{
    const struct hardware *hardware = &world.disk.hardware;
    return hardware->busy ? hardware->done_ns : hardware->woken ? 0 : NEVER;
}

static void begin_save(struct disk *disk)
{
    struct state state = {0};
    disk->hardware.woken = false;
    disk->kind = persist_begin(&core, &state);
    if (disk->kind == SAVE_NONE)
        return;
    state_release(&disk->writing);
    for (size_t i = 0; i < state.value_count; i++) {
        const struct saved_value *saved = &state.values[i];
        if (!saved_value_is_empty(saved))
            state_add_value(&disk->writing, saved->name, saved->is_counter, saved->value)->kind =
                saved->kind;
    }
    state_release(&state);
    disk->saves_begun++;
    hardware_begin_call(&disk->hardware);
}

void disk_step(void)
{
    struct disk *disk = &world.disk;
    if (!disk->hardware.busy) {
        begin_save(disk);
        return;
    }
    bool acts;
    bool good = hardware_end_call(&disk->hardware, &acts);
    bool publishes = disk->kind == SAVE_PUBLISH;
    trace("the disk %s a %s", good ? "takes" : "fails", publishes ? "save" : "draft");
    count_if(disk->hardware.condition == CONDITION_GONE, "a save finds the disk full");
    if (publishes && acts)
        land_save();
    if (publishes && good)
        disk->saves_right = disk->saves_begun;
    bool uncertain = publishes && disk->hardware.condition == CONDITION_FLAKY;
    persist_finish(&core,
                   good        ? SAVE_DONE
                   : uncertain ? SAVE_UNCERTAIN
                               : SAVE_FAILED,
                   world.now_ns);
}

/* A save that is under way when the process ends may have happened. */
void disk_crash(void)
{
    if (world.disk.hardware.busy && world.disk.kind == SAVE_PUBLISH && chance(50))
        land_save();
}
