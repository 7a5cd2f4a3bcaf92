/* Templates, and the configs of devices and of TCP. */
#include "rig.h"

#include "adapters/instrument/template.h"
#include "config/load.h"

#define DEVICE(keys)                                                                               \
    HEAD "devices = ( { name = \"d\"; adapter = \"dialog\"; port = \"p\"; " keys " } );"
#define SCRIPT(steps) DEVICE("scripts = ( { name = \"write\"; steps = ( " steps " ); } );")
#define POINT(keys) "points = ( { name = \"p\"; device = \"d\"; " keys " } );"

TEST(what_is_put_into_a_template_stays_text)
{
    struct template_args args = {"{x0D}%s", 258, -2, "F"};
    struct message message;
    struct error error;
    assert_true(template_expand("{command}|{value}{address}{x00}{address:uint16le}{value:int16}",
                                &args, &message, &error));
    assert_bytes((uint8_t *)message.bytes, message.length,
                 hex("7b7830447d2573 7c 46 323538 00 0201 fffe"));
    assert_false(template_expand("{value:uint8}", &args, &message, &error));
}

TEST(a_dialogue_that_could_do_harm_is_refused)
{
    assert_refused(DEVICE("echo = true;"), "needs `cancel`");
    assert_refused(DEVICE("cancel = \"\\r\\n\";"), "must not hold the terminator");
    assert_refused(SCRIPT("{ send = \"{vlaue}\"; }"), "{vlaue} is none of");
    assert_refused(SCRIPT("{ send_password = \"x\"; }"), "one of `passwords`");
    assert_refused(SCRIPT("{ send = \"a\"; expect = \"\"; }") POINT("read = \"r\"; write = \"w\";"),
                   "must end by waiting for a reply");
    assert_refused(SCRIPT("{ send = \"a\"; }") POINT("actions = ( (1, \"GO\") ); output = true;"),
                   "cannot stand beside `actions`");
    assert_refused(SCRIPT("{ send = \"a\"; }") POINT("actions = ( (1, \"GO\") ); failsafe = 1;"),
                   "applies only to outputs");
    assert_refused(DEVICE("") POINT("read = \"D1\\r8747\";"), "printable");
    assert_refused(DEVICE("") POINT("offset = 0;"), "`copy_memory`");
    assert_refused(DEVICE("") "points = ( { name = \"p\"; device = \"e\"; } );", "`devices` has d");
    assert_refused(HEAD "points = ( { name = \"p\"; } );", "adapter: is missing");
    assert_refused(HEAD "devices = ( { name = \"d\"; adapter = \"asi\"; port = \"/dev/null\"; } );",
                   "already used by \"serial\"");
    assert_refused(HEAD "devices = ( { name = \"../d\"; adapter = \"asi\"; port = \"p\"; } );",
                   "only ASCII letters");
}

TEST(no_error_shows_a_password)
{
    static const char *const texts[] = {
        DEVICE("passwords = ( { name = \"a\"; password = 7391; } );"),
        DEVICE("passwords = ( { name = \"a\"; password = 7391x; } );"),
        DEVICE("passwords = ( { name = \"a\"; password = x7391; } );"),
        DEVICE("passwords = ( { name = \"a\"; password = \"7391;\n } );"),
        DEVICE("passwords = ( { name = \"a\"; password = \"7391\\n\"; } );"),
        DEVICE("passwords = \"7391\";"),
    };
    for (size_t i = 0; i < LENGTH(texts); i++) {
        struct report report = {0};
        assert_null(config_parse("test.conf", texts[i], strlen(texts[i]), &report));
        for (size_t line = 0; line < report.line_count; line++)
            assert_null(strstr(report.lines[line], "7391"));
        report_release(&report);
    }
}

TEST(a_point_stays_fresh_for_a_round_of_its_devices_polls)
{
    struct config *config = load(DEVICE(
        "timeout_ms = 100;") "points = ("
                             "{ name = \"a\"; device = \"d\"; read = \"A\"; item = 1; count = 9; },"
                             "{ name = \"b\"; device = \"d\"; read = \"B\"; stale_ms = 1500; } );");
    /* Two exchanges and its own again, each with a reply and a listening after it. */
    assert_int_equal(config->points[0].stale_ms, 4000 + 3 * 200);
    assert_int_equal(config->points[9].stale_ms, 1500);
    config_free(config);
}

static bool allows(const struct config *config, uint32_t address)
{
    struct in6_addr client = address_from_ipv4((struct in_addr){htonl(address)});
    return tcp_config_allows(&config->tcp, &client);
}

TEST(tcp_lets_in_only_whom_it_is_told)
{
    struct config *config = load(HEAD "tcp = { };");
    assert_true(allows(config, 0x7F000002) && tcp_config_allows(&config->tcp, &in6addr_loopback));
    assert_false(allows(config, 0xC0000201));
    config_free(config);

    config =
        load(HEAD "tcp = { listen = \"::\"; allow = [\"192.0.2.64/26\", \"2001:db8::/32\"]; };");
    assert_true(allows(config, 0xC0000240) && allows(config, 0xC000027F));
    assert_false(allows(config, 0xC000023F) || allows(config, 0xC0000280) ||
                 allows(config, 0x7F000001));
    assert_true(
        tcp_config_allows(&config->tcp, &(struct in6_addr){.s6_addr = {0x20, 1, 0x0D, 0xB8, 9}}));
    config_free(config);

    assert_refused(HEAD "tcp = { listen = \"0.0.0.0\"; };", "needs `allow`");
    assert_refused(HEAD "tcp = { listen = \"localhost\"; };", "must be an IP address");
    assert_refused(HEAD "tcp = { allow = [\"192.0.2.0/33\"]; };",
                   "must be an address or a network");
    assert_refused(HEAD "tcp = { allow = [\"192.0.2.0/\"]; };", "must be an address or a network");
    assert_refused("modbus = { address = 5; };", "serial: is missing");
}

#define SLAVE(first, second, third)                                                                \
    HEAD "devices = ( { name = \"d\"; adapter = \"modbus\"; port = \"p\"; } ); points = ("         \
         "{ name = \"a\"; device = \"d\"; " first " }, { name = \"b\"; device = \"d\"; " second    \
         " },"                                                                                     \
         "{ name = \"c\"; device = \"d\"; " third " } );"
#define OUTPUT "output = true;"
#define SETTING "writable = true;"

TEST(an_output_of_a_slave_shares_no_bit_with_a_writable_point)
{
    /* The short setting between them does not hide the long one. */
    assert_refused(SLAVE("holding = 0; type = \"float64\";" SETTING, "holding = 1;" SETTING,
                         "holding = 3; bit = 15;" OUTPUT),
                   "overlaps point \"a\"");
    assert_refused(
        SLAVE("coil = 9;" OUTPUT, "holding = 0; type = \"int32\";" OUTPUT, "holding = 1;" SETTING),
        "overlaps point \"b\"");
    config_free(load(
        SLAVE("holding = 0; bit = 0;" OUTPUT, "holding = 0; bit = 1;" OUTPUT, "holding = 0;")));
    config_free(load(SLAVE("coil = 0;" OUTPUT, "holding = 0;" OUTPUT, "holding = 1;" OUTPUT)));
}

RUN_TESTS(CASE(an_output_of_a_slave_shares_no_bit_with_a_writable_point),
          CASE(what_is_put_into_a_template_stays_text),
          CASE(a_dialogue_that_could_do_harm_is_refused), CASE(no_error_shows_a_password),
          CASE(a_point_stays_fresh_for_a_round_of_its_devices_polls),
          CASE(tcp_lets_in_only_whom_it_is_told))
