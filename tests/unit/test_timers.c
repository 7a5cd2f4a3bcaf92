/* The heap of timers and the set of indexes, each against a plain array. */
#include "rig.h"
#include "util/index_set.h"
#include "util/timers.h"

#define LIMIT 300
#define STEPS 100000

static unsigned short seed[3] = {1, 2, 3};

static size_t below(size_t limit)
{
    return (size_t)nrand48(seed) % limit;
}

TEST(timers_expire_in_order_and_only_come_forward)
{
    struct timers timers = timers_create(LIMIT);
    int64_t due_ns[LIMIT];
    for (size_t i = 0; i < LIMIT; i++)
        due_ns[i] = NEVER;
    for (int64_t now_ns = 0; now_ns < STEPS; now_ns++) {
        size_t index = below(LIMIT);
        int64_t wanted_ns = now_ns + (int64_t)below(1000);
        timers_expire_by(&timers, index, wanted_ns);
        due_ns[index] = earlier(due_ns[index], wanted_ns);
        while (timers_take_expired(&timers, now_ns, &index)) {
            assert_int_equal(due_ns[index], now_ns);
            due_ns[index] = NEVER;
        }
        int64_t first_ns = NEVER;
        for (size_t i = 0; i < LIMIT; i++)
            first_ns = earlier(first_ns, due_ns[i]);
        assert_int_equal(timers_due_ns(&timers), first_ns);
        assert_true(first_ns > now_ns);
    }
    timers_release(&timers);
}

TEST(a_set_gives_its_lowest_index_once)
{
    struct index_set set = index_set_create(LIMIT);
    bool is_member[LIMIT + 1] = {[LIMIT] = true};
    for (int step = 0; step < STEPS; step++) {
        size_t index = below(LIMIT);
        if (below(2)) {
            index_set_add(&set, index);
            is_member[index] = true;
            continue;
        }
        size_t lowest = 0;
        while (!is_member[lowest])
            lowest++;
        assert_int_equal(index_set_take(&set, &index) ? index : LIMIT, lowest);
        is_member[lowest] = lowest == LIMIT;
    }
    index_set_release(&set);
}

TEST(a_set_finds_its_next_member)
{
    struct index_set set = index_set_create(LIMIT);
    bool is_member[LIMIT + 1] = {[LIMIT] = true};
    for (int step = 0; step < STEPS; step++) {
        size_t index = below(LIMIT);
        is_member[index] = below(20) == 0;
        (is_member[index] ? index_set_add : index_set_remove)(&set, index);
        size_t next = index = below(LIMIT + 1);
        while (!is_member[next])
            next++;
        assert_int_equal(index_set_find(&set, &index) ? index : LIMIT, next);
    }
    index_set_release(&set);
}

RUN_TESTS(CASE(a_set_finds_its_next_member), CASE(timers_expire_in_order_and_only_come_forward),
          CASE(a_set_gives_its_lowest_index_once))
