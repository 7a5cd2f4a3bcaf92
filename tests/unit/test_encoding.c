#include "rig.h"

#include "model/encoding.h"

static const struct point_config wide_open = {.min = -INFINITY, .max = INFINITY};
static const struct point_config loop = {.min = 4, .max = 20};

static struct register_config row_of(const struct point_config *point, int type, int order)
{
    return (struct register_config){.min = point->min,
                                    .max = point->max,
                                    .type = type,
                                    .order = order,
                                    .width = encoding_width(type),
                                    .factor = 1};
}

static void assert_encodes(struct register_config row, double value, const char *expected)
{
    uint8_t bytes[8];
    encoding_put(&row, encoding_scale(&row, value), bytes);
    assert_bytes(bytes, 2 * (size_t)row.width, hex(expected));
}

TEST(every_type_in_every_order)
{
    static const struct {
        int type;
        double value;
        const char *wire[4];
    } cases[] = {
        {TYPE_UINT16, 0x1234, {"1234", "1234", "3412", "3412"}},
        {TYPE_INT16, -2, {"fffe", "fffe", "feff", "feff"}},
        {TYPE_UINT32, 0x89ABCDEF, {"89abcdef", "cdef89ab", "ab89efcd", "efcdab89"}},
        {TYPE_INT32, -66052, {"fffefdfc", "fdfcfffe", "fefffcfd", "fcfdfeff"}},
        {TYPE_FLOAT32, 123456, {"47f12000", "200047f1", "f1470020", "0020f147"}},
        {TYPE_UINT64,
         0x0011223344556677,
         {"0011223344556677", "6677445522330011", "1100332255447766", "7766554433221100"}},
        {TYPE_INT64,
         -0x010203040506,
         {"fffffefdfcfbfafa", "fafafcfbfefdffff", "fffffdfefbfcfafa", "fafafbfcfdfeffff"}},
        {TYPE_FLOAT64,
         0.1,
         {"3fb999999999999a", "999a999999993fb9", "b93f999999999a99", "9a9999999999b93f"}},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        for (int order = ORDER_ABCD; order <= ORDER_DCBA; order++) {
            struct register_config row = row_of(&wide_open, cases[i].type, order);
            double value;
            assert_encodes(row, cases[i].value, cases[i].wire[order]);
            assert_true(encoding_get(&row, hex(cases[i].wire[order]).data, &value));
            assert_near(value, cases[i].value);
        }
    }
}

TEST(reads_round_and_saturate)
{
    assert_encodes(row_of(&wide_open, TYPE_UINT16, 0), 1.5, "0002");
    assert_encodes(row_of(&wide_open, TYPE_INT16, 0), -1.5, "fffe");
    assert_encodes(row_of(&wide_open, TYPE_INT16, 0), 0.49999999999999994, "0000");
    assert_encodes(row_of(&wide_open, TYPE_UINT16, 0), -3, "0000");
    assert_encodes(row_of(&wide_open, TYPE_UINT16, 0), 1e9, "ffff");
    assert_encodes(row_of(&wide_open, TYPE_INT16, 0), -1e9, "8000");
    assert_encodes(row_of(&wide_open, TYPE_INT32, 0), 1e20, "7fffffff");
    assert_encodes(row_of(&wide_open, TYPE_FLOAT32, 0), 1e300, "7f7fffff");
    assert_encodes(row_of(&wide_open, TYPE_UINT64, 0), 1e30, "ff*8");
    assert_encodes(row_of(&wide_open, TYPE_UINT64, 0), 0x1p63, "80 00*7");
    assert_encodes(row_of(&wide_open, TYPE_UINT64, 0), -1, "00*8");
    assert_encodes(row_of(&wide_open, TYPE_INT64, 0), 1e30, "7f ff*7");
    assert_encodes(row_of(&wide_open, TYPE_INT64, 0), -1e30, "80 00*7");

    struct register_config row = row_of(&loop, TYPE_UINT16, 0);
    row.span = 1023;
    assert_encodes(row, 3.7, "0000");
    assert_encodes(row, 12, "0200");
    assert_encodes(row, 22, "03ff");
}

TEST(every_count_that_is_written_reads_back_the_same)
{
    static const double scales[][2] = {{1023, 1}, {65535, 1}, {0, 0.1}, {0, 1000}, {0, 1.0 / 3}};
    const struct point_config point = {.min = -0.7, .max = 1e6};
    for (size_t i = 0; i < LENGTH(scales); i++) {
        struct register_config row = row_of(&point, TYPE_UINT16, 0);
        row.span = scales[i][0];
        row.factor = scales[i][1];
        for (unsigned count = 0; count <= (row.span > 0 ? row.span : UINT16_MAX); count++) {
            uint8_t bytes[2];
            double value;
            put_word(bytes, count);
            assert_true(encoding_get(&row, bytes, &value));
            encoding_put(&row, encoding_scale(&row, value), bytes);
            assert_int_equal(get_word(bytes), count);
        }
    }
}

TEST(writes_outside_the_range_are_refused)
{
    static const char *const floats[] = {"7fc00000", "7f800000", "ff800000", "407fffff",
                                         "41a00001"};
    struct register_config row = row_of(&loop, TYPE_FLOAT32, 0);
    double value;
    for (size_t i = 0; i < LENGTH(floats); i++)
        assert_false(encoding_get(&row, hex(floats[i]).data, &value));

    row = row_of(&loop, TYPE_INT16, 0);
    row.span = 1023;
    assert_false(encoding_get(&row, hex("0400").data, &value));
    assert_false(encoding_get(&row, hex("ffff").data, &value));
}

TEST(a_write_that_would_lose_digits_is_refused)
{
    struct register_config row = row_of(&wide_open, TYPE_INT64, 0);
    double value;
    assert_true(encoding_get(&row, hex("0020 0000 0000 0000").data, &value));
    assert_false(encoding_get(&row, hex("0020 0000 0000 0001").data, &value));
    assert_true(encoding_get(&row, hex("0020 0000 0000 0002").data, &value));
    assert_false(encoding_get(&row, hex("ffdf ffff ffff ffff").data, &value));
    row.offset = -2;
    assert_false(encoding_get(&row, hex("001f ffff ffff ffff").data, &value));
    row.offset = 1;
    assert_false(encoding_get(&row, hex("0020 0000 0000 0002").data, &value));
}

TEST(the_float_nearest_to_a_limit_is_the_limit)
{
    const struct point_config point = {.min = 0, .max = 0.1};
    struct register_config row = row_of(&point, TYPE_FLOAT32, 0);
    double value;
    assert_true(encoding_get(&row, hex("3dcccccd").data, &value));
    assert_true(value == 0.1);
}

RUN_TESTS(CASE(every_type_in_every_order), CASE(reads_round_and_saturate),
          CASE(every_count_that_is_written_reads_back_the_same),
          CASE(writes_outside_the_range_are_refused),
          CASE(a_write_that_would_lose_digits_is_refused),
          CASE(the_float_nearest_to_a_limit_is_the_limit))
