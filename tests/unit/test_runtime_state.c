/* The layout of the runtime state: only whole commits are ever read. */
#include "rig.h"

#include "state/runtime_state.h"

static const char *const names[] = {"timer", "a total"};
static struct runtime_record *records[LENGTH(names)];
static struct runtime_memory memory;

static void create(void)
{
    size_t offsets[LENGTH(names)];
    memory.size = runtime_header_size();
    for (size_t i = 0; i < LENGTH(names); i++) {
        offsets[i] = memory.size;
        memory.size += runtime_record_size(names[i], "block", sizeof(int));
    }
    memory.bytes = xcalloc(1, memory.size);
    for (size_t i = 0; i < LENGTH(names); i++)
        records[i] = runtime_record_create(memory, offsets[i], names[i], "block", sizeof(int));
}

/* The number in a record, or -1 if that cannot be read. */
static int committed(size_t index, const char *adapter)
{
    struct runtime_state found = {0};
    runtime_state_parse(&found, memory);
    const int *data = runtime_state_find(&found, names[index], adapter, sizeof(int));
    runtime_state_release(&found);
    return data ? *data : -1;
}

static void assert_committed(int number)
{
    for (size_t i = 0; i < LENGTH(names); i++)
        assert_int_equal(committed(i, "block"), number);
}

static void commit(int number, int before)
{
    for (size_t i = 0; i < LENGTH(names); i++) {
        *(int *)runtime_record_draft(memory, records[i]) = number;
        assert_committed(before);
        runtime_record_seal(memory, records[i]);
        assert_committed(before);
    }
    runtime_state_commit(memory, (struct runtime_commit){0});
}

TEST(no_step_before_a_commit_shows)
{
    create();
    for (int number = 0; number < 4; number++)
        commit(number, number - 1);
    assert_committed(3);
    assert_int_equal(committed(0, "another"), -1);
    runtime_state_discard(memory);
    assert_committed(-1);
    free(memory.bytes);
}

TEST(a_flipped_bit_never_gives_another_number)
{
    create();
    commit(6, -1);
    commit(7, 6);
    for (size_t bit = 0; bit < 8 * memory.size; bit++) {
        uint8_t *byte = (uint8_t *)memory.bytes + bit / 8;
        *byte ^= (uint8_t)(1U << bit % 8);
        assert_true(committed(0, "block") == 7 || committed(0, "block") == -1);
        *byte ^= (uint8_t)(1U << bit % 8);
    }
    free(memory.bytes);
}

RUN_TESTS(CASE(no_step_before_a_commit_shows), CASE(a_flipped_bit_never_gives_another_number))
