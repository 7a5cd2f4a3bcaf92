#include "rig.h"

#include "state/state.h"

/* Every later version must read this. */
static const char format_1[] = "rtuio-state 1\n"
                               "address 17 5\n"
                               "baud 28800 9600\n"
                               "framing 2 1\n"
                               "output 0.10000000000000001 inlet valve\n"
                               "counter 4294967295 pulses\n"
                               "crc ED03\n";

static enum state_parse_result judge(const char *text, size_t size)
{
    struct state saved = {0};
    struct error error;
    enum state_parse_result verdict = state_parse(&saved, text, size, &error);
    assert_true(verdict == STATE_GOOD || (saved.value_count == 0 && !saved.settings[0].present));
    state_release(&saved);
    return verdict;
}

TEST(format_1_is_read_whole_and_written_as_format_2)
{
    struct state saved = {0};
    struct error error;
    assert_int_equal(state_parse(&saved, format_1, strlen(format_1), &error), STATE_GOOD);
    assert_int_equal(saved.settings[SETTING_ADDRESS].value, 17);
    assert_int_equal(saved.settings[SETTING_BAUD].replaced, 9600);
    assert_int_equal(saved.settings[SETTING_FRAMING].value, FRAMING_8E1);
    assert_string_equal(saved.values[0].name, "inlet valve");
    assert_true(saved.values[0].value == 0.1);
    assert_true(saved.values[1].is_counter && saved.values[1].value == UINT32_MAX);

    char *text = state_format(&saved);
    assert_memory_equal(text, "rtuio-state 3\n", 14);
    assert_memory_equal(text + 14, format_1 + 14, strlen(format_1) - 14 - strlen("ED03\n"));
    free(text);
    state_release(&saved);
}

TEST(any_cut_or_flipped_bit_is_noticed)
{
    for (size_t at = 0; at < strlen(format_1); at++) {
        assert_int_equal(judge(format_1, at), STATE_DAMAGED);
        for (int bit = 0; bit < 8; bit++) {
            char copy[sizeof format_1];
            memcpy(copy, format_1, sizeof copy);
            copy[at] = (char)(copy[at] ^ 1 << bit);
            assert_int_equal(judge(copy, strlen(format_1)), STATE_DAMAGED);
        }
    }
}

TEST(a_newer_format_is_known_by_its_first_line_alone)
{
    assert_int_equal(judge("rtuio-state 4\n\0\xFF", 16), STATE_NEWER);
}

TEST(a_count_that_is_no_whole_number_is_a_total)
{
    struct state written = {0};
    struct state read = {0};
    struct error error;
    state_add_value(&written, "flow", true, -0.1);
    char *text = state_format(&written);
    assert_contains(text, "rtuio-state 3\ntotal -0.10000000000000001 flow\n");
    assert_int_equal(state_parse(&read, text, strlen(text), &error), STATE_GOOD);
    assert_true(read.values[0].is_counter && read.values[0].value == -0.1);
    free(text);
    written.values[0].value = 7;
    text = state_format(&written);
    assert_contains(text, "rtuio-state 3\ncounter 7 flow\n");
    free(text);
    state_release(&written);
    state_release(&read);
}

TEST(safe_and_unknown_need_format_3)
{
    struct state written = {0};
    struct state read = {0};
    struct error error;
    state_add_value(&written, "valve", false, 2)->kind = SAVED_SAFE;
    state_add_value(&written, "pulses", true, 2)->kind = SAVED_UNKNOWN;
    char *text = state_format(&written);
    assert_contains(text, "rtuio-state 3\noutput safe valve\ntotal unknown pulses\n");
    assert_int_equal(state_parse(&read, text, strlen(text), &error), STATE_GOOD);
    assert_true(read.values[0].kind == SAVED_SAFE && !read.values[0].is_counter);
    assert_true(read.values[1].kind == SAVED_UNKNOWN && read.values[1].is_counter);
    free(text);
    state_release(&written);
    state_release(&read);
}

TEST(the_largest_state_fits_the_file)
{
    struct state one = {0};
    char name[64 + sizeof "100000.peak_time"] = "";
    memset(name, 'x', sizeof name - 1);
    state_add_value(&one, name, false, -1.2345678901234567e-300);
    char *text = state_format(&one);
    assert_true(strlen(text) * (POINTS_MAX + STATE_REMOVED_COUNTS_MAX) < STATE_BYTES_MAX);
    free(text);
    state_release(&one);
}

RUN_TESTS(CASE(safe_and_unknown_need_format_3), CASE(the_largest_state_fits_the_file),
          CASE(a_count_that_is_no_whole_number_is_a_total),
          CASE(format_1_is_read_whole_and_written_as_format_2),
          CASE(any_cut_or_flipped_bit_is_noticed),
          CASE(a_newer_format_is_known_by_its_first_line_alone))
