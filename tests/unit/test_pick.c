/* Values from text. */
#include "rig.h"

#include "adapters/text/pick.h"

#define PICK(...) (&(struct pick){.words = {&(struct pair){9, NAN, "OFF"}, 1}, __VA_ARGS__})
#define PLAIN PICK()
#define LABEL(name) PICK(.label = (name))
#define ITEM(number) PICK(.item = (number))

static void reads(const struct pick *pick, const char *text, double expected)
{
    struct error error = {""};
    double value;
    if (!pick_value(pick, text, text, &value, &error))
        fail_msg("%s", error.text);
    else if (fabs(value - expected) > 1e-9)
        fail_msg("\"%s\" gave %g", text, value);
}

static void faults(const struct pick *pick, const char *text, const char *part)
{
    struct error error;
    double value;
    if (pick_value(pick, text, text, &value, &error))
        fail_msg("\"%s\" gave %g", text, value);
    assert_contains(error.text, part);
}

TEST(a_number_is_read_in_any_usual_dress)
{
    static const char *const texts[] = {
        "21.5",          "+2.15E+01\r\n",    "215e-1",          "21.5\u00B0C",
        "21.5\260C",     "21.5'C",           "21.5*C",          "21.5 m3/h",
        "21.5m\u00B3/h", "21.5\u00B5A",      "21.5%RH",         "21.5/min",
        "temp=21.5",     "CPU temp: 21.5 C", "VOLT 21.5",       "21.5 degrees Celsius",
        "ST,GS, 21.5kg", "\"21.5\"",         "2026-01-31 21.5", "21.5 OK",
        "3V3: 21.5",     "NO2: 21.5 ppb",    "rx_errors 21.5",  "Outside air temperature is 21.5",
        "{\"t\": 21.5}", "21.5, no error",   "+  21.5 kg"};
    for (size_t i = 0; i < LENGTH(texts); i++)
        reads(PLAIN, texts[i], 21.5);
    reads(PLAIN, "off", 9);
    reads(PLAIN, "1234. g", 1234);
    reads(PICK(.suffix = "\""), "12\"", 12);
}

TEST(a_sign_is_never_lost)
{
    reads(PLAIN, "ST,GS,-   12.5 kg", -12.5);
    reads(PLAIN, "\u22123", -3);
    reads(LABEL("net"), "net: -  3 kg", -3);
    reads(PICK(.item = 3, .separator = ","), "ST,GS,-  12.5kg", -12.5);
    faults(ITEM(4), "ST,GS,-  12.5kg", "`separator`");
    faults(PLAIN, "S -  12.5 g", "may be a minus");
    faults(PLAIN, "12.5-", "damaged");
    reads(ITEM(3), "10 - 30", 30);
    faults(LABEL("T"), "T - 21.5", "may be a minus");
    reads(PICK(.label = "T", .item = 2, .separator = " "), "T - 21.5", 21.5);
    reads(PICK(.item = 2, .separator = " "), "- 20 30", 20);
}

TEST(an_empty_field_keeps_its_place)
{
    faults(ITEM(2), "10;;30;40", "field 2 is empty: \"10;;30;40\"");
    reads(ITEM(3), "10;;30;40", 30);
    reads(ITEM(3), "10, ,30", 30);
    reads(ITEM(3), "10::30", 30);
    faults(ITEM(1), ",20,30", "empty");
    faults(PICK(.label = "row", .item = 2), "row: 10,,30", "empty");
    faults(LABEL("a"), "a=,5", "empty");
    faults(LABEL("A"), "A =\r\n5", "missing");
    faults(ITEM(2), "a= b=5 c=6", "empty");
    reads(ITEM(6), "a= b= c=6 d=7", 6);
    reads(ITEM(4), "a=;b=5", 5);
    reads(ITEM(2), "10   20\r\n30", 20);
    reads(ITEM(3), "10\r\n20\r\n30", 30);
    reads(LABEL("cpu MHz"), "cpu MHz\t\t: 1200", 1200);
}

TEST(a_gap_that_may_be_an_empty_field_needs_a_separator)
{
    faults(ITEM(2), "10\t\t30", "`separator`");
    faults(ITEM(1), "\t20\t30", "`separator`");
    faults(ITEM(2), "10\n\n30\n", "`separator`");
    faults(ITEM(3), "10,\n30,40\n", "`separator`");
    reads(PICK(.item = 3, .separator = "\t"), "10\t\t30", 30);
    reads(PICK(.item = 2, .separator = " "), "10\t\t30", 30);
    reads(PICK(.item = 3, .separator = "\n"), "10\r\n\r\n30\r\n", 30);
    reads(PICK(.item = 3, .separator = ","), "10,\n30,40\n", 30);
    faults(ITEM(3), "\"a, b\",3,4", "`separator`");
    reads(PICK(.item = 3, .separator = ","), "\"Dec 23, \"\"26\"\"\",21.5,55", 55);
    reads(PICK(.item = 2, .separator = ","), "\"1,234,567\",8", 8);
    faults(PICK(.item = 1, .separator = ","), "\"1,234,567\",8", "field 1");
    reads(PICK(.item = 2, .separator = "|"), "12:00 noon|21.5 C|7", 21.5);
    reads(PICK(.label = "T", .separator = "\t"), "H\t55\nT\t21\n", 21);
}

TEST(commas_and_groups_are_settled_by_keys)
{
    faults(PLAIN, "23,5", "`decimal`");
    faults(PLAIN, "1,234.5", "`thousands`");
    faults(PLAIN, "1 234", "`thousands`");
    faults(PLAIN, "1'234", "`thousands`");
    faults(LABEL("A"), "A = 12,5", "`decimal`");
    faults(PICK(.label = "A", .decimal = "."), "A = 1,234.5", "`thousands`");
    faults(LABEL("P"), "P = 1 234 567 W", "`thousands`");
    faults(ITEM(1), "21,5;55,2", "`decimal`");
    faults(ITEM(2), "21,5 55", "`decimal`");
    faults(ITEM(1), "21,5\u00B0C", "`decimal`");
    faults(ITEM(2), "7 1,234.5", "`thousands`");
    reads(ITEM(2), "21,5", 5);
    reads(ITEM(3), "21,5\n22,6\n", 22);
    reads(ITEM(2), "1.5,2.5,3.5", 2.5);
    reads(ITEM(5), "2026-01-31 12:00:15,21", 21);
    reads(PICK(.label = "I", .item = 2), "I = 10, 20, 30", 20);
    reads(PICK(.decimal = ","), "-23,5 \u00B0C", -23.5);
    reads(PICK(.decimal = ",", .item = 2), "21,5;55,2", 55.2);
    reads(PICK(.decimal = ".", .item = 2), "21,5;55,2", 5);
    reads(PICK(.decimal = ",", .thousands = "."), "1.234.567,5", 1234567.5);
    reads(PICK(.thousands = ",", .label = "E"), "E: 1,234.5 kWh, F: 2", 1234.5);
    reads(PICK(.thousands = " "), "1 234\u202F567", 1234567);
    faults(PICK(.decimal = ","), "23.5", "damaged");
    faults(PICK(.thousands = ","), "23,5", "damaged");
    faults(PICK(.thousands = ","), "0,234", "damaged");
}

TEST(error_text_is_no_measurement)
{
    static const char *const texts[] = {"sh: 1: readtemp: not found",
                                        "read failed: error 121",
                                        "404 Not Found",
                                        "403 Forbidden",
                                        "OSError: [Errno 121] Remote I/O error",
                                        "errno=5",
                                        "Error: 5",
                                        "ERR 3",
                                        "HTTP 500",
                                        "Waiting 5 s",
                                        "exit status 1",
                                        "timeout after 5 s",
                                        "no reply in 5 s",
                                        "Sensor 2 unplugged",
                                        "Fehler 5",
                                        "Traceback:\n  File \"x.py\", line 12, in main\n",
                                        "please try again in 5",
                                        "x.sh: line 3: y: Permission denied",
                                        "429 Too Many Requests",
                                        "9.91E+37",
                                        "-9.9E37",
                                        "< 0.5",
                                        "21.5\nError: old data"};
    for (size_t i = 0; i < LENGTH(texts); i++)
        faults(PLAIN, texts[i], ": \"");
    faults(ITEM(1), "404 Not Found", "error message");
    faults(ITEM(2), "error: 121", "error message");
    faults(LABEL("temp"), "temp: 85 (sensor error)", "error message");
    faults(LABEL("temp"), "temp 2: 55", "only a part");
    reads(LABEL("errors"), "errors: 5", 5);
    reads(ITEM(4), "errors=0 temp=21", 21);
    reads(ITEM(1), "-222,\"Invalid data\"", -222);
    reads(LABEL("U"), "U: 12 V (no load)", 12);
    reads(PICK(.label = "n", .suffix = "errors"), "n: 5 errors", 5);
    reads(PICK(.unit = "errors"), "5 errors", 5);
}

TEST(a_damaged_or_cut_number_is_not_read_in_part)
{
    static const char *const texts[] = {
        "1#3",   "1A3", "12.x",  "1O5",  "12O",  "12\xB5",   "12\"",       "1.2e",
        "1.2E+", "21.", "1.2.3", "0x10", "0xFF", "inf",      "1e999",      "1/2",
        "1 2",   "1:2", "1;2",   "4.7k", "-",    "1.5 E+03", "1.5 x 10^3", "10\u00B3"};
    for (size_t i = 0; i < LENGTH(texts); i++) {
        char labelled[32];
        snprintf(labelled, sizeof labelled, "A = %s", texts[i]);
        faults(PLAIN, texts[i], "");
        faults(LABEL("A"), labelled, "");
    }
    faults(ITEM(2), "1.5,2#5,3.5", "damaged");
    reads(PICK(.suffix = "\n"), "12\r\n", 12);
    faults(PICK(.suffix = "\n"), "12", "`suffix`");
    faults(PICK(.suffix = "\n"), "12s\n", "`suffix`");
    reads(PICK(.suffix = "A", .label = "I"), "I = 12 A\n", 12);
    faults(PICK(.suffix = "A", .label = "I"), "I = 1A2 A\n", "`suffix`");
}

TEST(a_unit_of_another_size_is_a_fault)
{
    faults(PICK(.unit = "V"), "12 mV", "`unit`");
    faults(PICK(.unit = "kW"), "950W", "`unit`");
    faults(PICK(.unit = "mA"), "950uA", "`unit`");
    reads(PICK(.unit = "V", .scaled = true), "12 mV", 12);
    faults(PICK(.unit = "V", .suffix = "mV"), "12 mV", "scale the point");
    faults(PICK(.unit = "\u00B0C"), "70.7\u00B0F", "`unit`");
    reads(PICK(.unit = "percent"), "12%", 12);
}

TEST(a_label_names_one_value)
{
    reads(LABEL("51 PICKUP"), "ALT 51 PICKUP = 1\r\n 51 pickup: 6.0X\r\n51 PICKUPS 2", 6);
    reads(LABEL("B"), "A=1, B=OFF; C=3", 9);
    reads(LABEL("Humidity"), "Temp=21.5*C  Humidity=55.0%", 55);
    reads(LABEL("hum"), "{\"temp\": 21.5, \"hum\": 55}", 55);
    reads(LABEL("temp1"), "temp1:  +47.25\u00B0C  (high = +80.0\u00B0C, crit = +99.0\u00B0C)",
          47.25);
    reads(LABEL("T"), "{\"id\":1,\"probe\":{\"T\":21.5},\"error\":\"\"}", 21.5);
    reads(LABEL("h"), "{'t': 21.5, 'h': 55}", 55);
    faults(LABEL("t"), "{\"t\":0,\"error\":\"timeout\"}", "error message");
    faults(LABEL("t"), "{\"h\":55,\"t\":21", "cut short");
    faults(LABEL("H"), "T=21.5 C H=55 %", "`item`");
    reads(LABEL("eth0"), "eth0: 123 456 0", 123);
    reads(LABEL("load"), "load: 0.5 0.3 0.1", 0.5);
    faults(LABEL("PICKUP"), "a = 1 ALT PICKUP = 5", "not there");
    faults(LABEL("A"), "A = 1\nA = 2", "twice");
    faults(LABEL("A"), "B = 1\x1B[2J", "is not there: \"B = 1?[2J\"");
}

TEST(marks_that_clash_are_refused)
{
#define FILE_POINT(keys)                                                                           \
    HEAD "points = ({ name = \"p\"; adapter = \"file\"; path = \"f\";" keys "});"
    assert_refused(FILE_POINT("decimal = \"comma\";"), "must be \".\" or \",\"");
    assert_refused(FILE_POINT("decimal = \",\"; thousands = \",\";"), "must differ");
    assert_refused(FILE_POINT("thousands = \".\"; separator = \",\";"), "must differ");
}

RUN_TESTS(CASE(a_number_is_read_in_any_usual_dress), CASE(a_sign_is_never_lost),
          CASE(an_empty_field_keeps_its_place),
          CASE(a_gap_that_may_be_an_empty_field_needs_a_separator),
          CASE(commas_and_groups_are_settled_by_keys), CASE(error_text_is_no_measurement),
          CASE(a_damaged_or_cut_number_is_not_read_in_part),
          CASE(a_unit_of_another_size_is_a_fault), CASE(a_label_names_one_value),
          CASE(marks_that_clash_are_refused))
