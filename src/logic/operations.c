#include "logic/operations.h"

#include <math.h>
#include <stdint.h>

#define EXACT_BITS 53

/* Whether a double holds every bit of the number's whole part. */
static bool has_bits(double number)
{
    return fabs(number) < (double)(INT64_C(1) << EXACT_BITS);
}

static double shifted(double number, double offsets, int direction)
{
    if (!has_bits(number) || !(offsets >= 0 && offsets < 64))
        return NAN;
    return floor(ldexp(trunc(number), direction * (int)offsets));
}

#define OPERATOR(name, result)                                                                     \
    static double name(double a, double b)                                                         \
    {                                                                                              \
        return result;                                                                             \
    }
#define ON_NUMBERS(result) (isunordered(a, b) ? NAN : (double)(result))
#define ON_BITS(result) (has_bits(a) && has_bits(b) ? (double)(result) : NAN)

/* clang-format off */
OPERATOR(logical_or, fabs(a) > 0 ? 1 : ON_NUMBERS(b != 0))
OPERATOR(logical_and, a == 0 ? 0 : ON_NUMBERS(b != 0))
OPERATOR(bits_or, ON_BITS((int64_t)a | (int64_t)b))
OPERATOR(bits_xor, ON_BITS((int64_t)a ^ (int64_t)b))
OPERATOR(bits_and, ON_BITS((int64_t)a & (int64_t)b))
OPERATOR(equal, ON_NUMBERS(a == b))
OPERATOR(unequal, ON_NUMBERS(a != b))
OPERATOR(at_most, ON_NUMBERS(a <= b))
OPERATOR(at_least, ON_NUMBERS(a >= b))
OPERATOR(less, ON_NUMBERS(a < b))
OPERATOR(more, ON_NUMBERS(a > b))
OPERATOR(shift_left, shifted(a, b, 1))
OPERATOR(shift_right, shifted(a, b, -1))
OPERATOR(add, a + b)
OPERATOR(subtract, a - b)
OPERATOR(multiply, a * b)
OPERATOR(divide, a / b)
/* clang-format on */

const struct operator_info binary_operators[] = {
    {"||", PRECEDENCE_OR, TREND_OF_CONDITIONS, .binary = logical_or},
    {"&&", PRECEDENCE_AND, TREND_OF_CONDITIONS, .binary = logical_and},
    {"|", PRECEDENCE_BIT_OR, .binary = bits_or},
    {"^", PRECEDENCE_BIT_XOR, .binary = bits_xor},
    {"&", PRECEDENCE_BIT_AND, .binary = bits_and},
    {"==", PRECEDENCE_EQUALITY, .binary = equal},
    {"!=", PRECEDENCE_EQUALITY, .binary = unequal},
    {"<<", PRECEDENCE_SHIFT, .binary = shift_left},
    {">>", PRECEDENCE_SHIFT, .binary = shift_right},
    {"<=", PRECEDENCE_COMPARISON, TREND_FALLS_WITH_FIRST, .binary = at_most},
    {">=", PRECEDENCE_COMPARISON, TREND_FALLS_WITH_SECOND, .binary = at_least},
    {"<", PRECEDENCE_COMPARISON, TREND_FALLS_WITH_FIRST, .binary = less},
    {">", PRECEDENCE_COMPARISON, TREND_FALLS_WITH_SECOND, .binary = more},
    {"+", PRECEDENCE_SUM, TREND_RISES, .binary = add},
    {"-", PRECEDENCE_SUM, TREND_FALLS_WITH_SECOND, .binary = subtract},
    {"*", PRECEDENCE_PRODUCT, .binary = multiply},
    {"/", PRECEDENCE_PRODUCT, .binary = divide},
    {"%", PRECEDENCE_PRODUCT, .binary = fmod},
    {0},
};

static double negate(double number)
{
    return -number;
}

static double identity(double number)
{
    return number;
}

static double logical_not(double number)
{
    return isnan(number) ? number : number == 0;
}

static double bits_not(double number)
{
    return has_bits(number) ? (double)~(int64_t)number : NAN;
}

const struct operator_info prefix_operators[] = {
    {"-", PRECEDENCE_PREFIX, TREND_FALLS_WITH_FIRST, .prefix = negate},
    {"+", PRECEDENCE_PREFIX, TREND_RISES, .prefix = identity},
    {"!", PRECEDENCE_PREFIX, TREND_OF_CONDITIONS | TREND_FALLS_WITH_FIRST, .prefix = logical_not},
    {"~", PRECEDENCE_PREFIX, .prefix = bits_not},
    {0},
};

/* Unlike fmin() and fmax(), these do not turn a failed calculation into a number. */
static double lowest(const double *numbers, int count)
{
    double result = numbers[0];
    for (int i = 1; i < count; i++)
        result = numbers[i] < result || isnan(numbers[i]) ? numbers[i] : result;
    return result;
}

static double highest(const double *numbers, int count)
{
    double result = numbers[0];
    for (int i = 1; i < count; i++)
        result = numbers[i] > result || isnan(numbers[i]) ? numbers[i] : result;
    return result;
}

static double clamped(const double *numbers, int count)
{
    return lowest((double[]){highest(numbers, 2), numbers[2]}, 2);
}

static double sum(const double *numbers, int count)
{
    double result = 0;
    for (int i = 0; i < count; i++)
        result += numbers[i];
    return result;
}

static double mean(const double *numbers, int count)
{
    return sum(numbers, count) / count;
}

static double power(const double *numbers, int count)
{
    return isunordered(numbers[0], numbers[1]) ? NAN : pow(numbers[0], numbers[1]);
}

static double angle(const double *numbers, int count)
{
    return atan2(numbers[0], numbers[1]);
}

static double length(const double *numbers, int count)
{
    return hypot(numbers[0], numbers[1]);
}

static double sign(double number)
{
    return isnan(number) ? number : (number > 0) - (number < 0);
}

static double is_number(double number)
{
    return !isnan(number);
}

static double first_number(const double *numbers, int count)
{
    return isnan(numbers[0]) ? numbers[1] : numbers[0];
}

const struct function functions[] = {
    {"good", 1, .one = is_number, .accepts_bad_point = true},
    {"value_or", 2, .several = first_number, .accepts_bad_point = true},
    {"min", ANY_NUMBER, .trend = TREND_RISES, .several = lowest},
    {"max", ANY_NUMBER, .trend = TREND_RISES, .several = highest},
    {"sum", ANY_NUMBER, .trend = TREND_RISES, .several = sum},
    {"avg", ANY_NUMBER, .trend = TREND_RISES, .several = mean},
    {"clamp", 3, .trend = TREND_RISES, .several = clamped},
    {"abs", 1, .one = fabs},
    {"sign", 1, .one = sign},
    {"round", 1, .one = round},
    {"floor", 1, .one = floor},
    {"ceil", 1, .one = ceil},
    {"trunc", 1, .one = trunc},
    {"sqrt", 1, .one = sqrt},
    {"pow", 2, .several = power},
    {"hypot", 2, .several = length},
    {"exp", 1, .one = exp},
    {"log", 1, .one = log},
    {"ln", 1, .one = log},
    {"log2", 1, .one = log2},
    {"log10", 1, .one = log10},
    {"sin", 1, .one = sin},
    {"cos", 1, .one = cos},
    {"tan", 1, .one = tan},
    {"asin", 1, .one = asin},
    {"acos", 1, .one = acos},
    {"atan", 1, .one = atan},
    {"atan2", 2, .several = angle},
    {"tanh", 1, .one = tanh},
    {0},
};
