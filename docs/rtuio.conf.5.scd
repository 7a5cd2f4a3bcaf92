rtuio.conf(5)

# NAME

rtuio.conf - the line, the points and the registers of a Modbus I/O module

# DESCRIPTION

A _point_ is one signal, with a unit and a quality. An _adapter_ connects it to
hardware, and a _register_ shows it to the master. Addresses count from 0, as on
the wire.

```
modbus = { address = 5; watchdog_ms = 5000; };
serial = { device = "/dev/ttyAMA0"; baud = 9600; parity = "none"; };
points = ( { name = "valve"; adapter = "pwm"; line = "GPIO18";
             frequency = 7812.5; min = 0; max = 10; unit = "V"; } );
registers = ( { holding = 0x0010; point = "valve"; span = 1023; } );
```

The syntax is libconfig's, and trailing commas are allowed. The file must be UTF-8, with or
without a byte-order mark. @include "_file_" reads another file, relative to this one.

A config may have:

- 16 MiB of text, and 256 includes at most 8 deep;
- 256 devices and 100,000 points;
- 4,000,000 registers, coils and discrete inputs in all of its units together;
- 10,000,000 names and numbers in its expressions;
- 1,000,000 values in one point, in one register, or in all that is neither;
- 256 MiB of names, texts and settings once it is loaded.

A group with *count* counts once for each point that it makes.

A config that is likely to give a wrong value or an unsafe output is an error, and the message
gives the edit. A likely mistake that fails loudly or safely is a warning. If either is what you
want, name the key in *meant*, which any group takes. For a message that begins
"register: holding:", add meant = ["holding"]; to that register.

# MODBUS

*address*
	1 to 247.

*address_switch* = { *lines*; *chip*; *active_low*; *bias* }
	Up to 8 GPIO lines, lowest bit first, read at a start or a reload. If they give
	no valid address, *address* is used.

*remote_setup*
	Lets a master change the address, baud rate and framing. Default false.

*init_switch* = { *line*; *chip*; *active_low*; *bias* }
	If this line is active at a start, settings made over the bus are ignored for that run.

*watchdog_ms*
	Outputs go to their safe values after this long without a request, counted from when
	rtuio begins to answer. Default 0, which is off. outputs.md in /usr/share/doc/rtuio has
	the rules.

*watchdog_fed_by*
	Whose requests count; by default all three. "serial" is any request to this slave, even a
	broadcast, except in listen-only mode. "tcp" is any request, unless *read_only*. "local" is
	an *rtuio set* of an output. While the watchdog has run out, an unlisted source can write only
	safe values and "hold" outputs.

*write_timeout_ms*
	How long the hardware and the disk get to take a write. Default 500. Keep it
	below the master's time-out.

*fill_holes*
	Reads of unmapped addresses give 0, and not exception 02. Default false.

*counter_save_s*
	How often counts and totals are saved, and so the most that a power cut loses. Default 60.

*identity*
	A group of *vendor*, *product_code*, *revision*, *vendor_url*, *product_name*, *model_name*
	and *application_name*, for functions 0x11 and 0x2B.

# SERIAL

This group may be left out if there is a *tcp* group.

*device*
	The port. For USB, use the name in /dev/serial/by-id.

*baud*, *parity*, *stop_bits*
	Any rate that the UART makes within 2 %; "none", "even" or "odd"; 1 or 2. The
	defaults are 19200, "even", and 1, or 2 without parity.

*protocol*, *data_bits*
	"rtu" (the default), or "ascii" with 7 (the default) or 8 data bits.

*echo*
	True if the transceiver hears what rtuio sends. Default false.

*reply_delay_us*
	From a request's end to the reply. Default 3.5 characters, or 1750 above 19200 baud.

*frame_gap_ms*
	The longest pause inside a frame. Default 32 ms or 20 characters, whichever is
	longer; in ASCII, 1000.

*priority*
	The real-time priority of the thread that answers, 1 to 49, or 0 for none. Default 40.

*direction* = { *mode*; *line*; *chip*; *active_low*; *lead_us*; *lag_us* }
	What drives the transceiver's DE pin. *mode* is "none" (the default), "gpio", "rts", or
	"kernel" for the driver's RS-485 mode. DE rises *lead_us* (default 10) before a reply, and
	falls *lag_us* (default 0) after it.

	A DE that is wired straight to a Pi's RTS needs gpio=17=a3 in config.txt, and with "rts"
	also *active_low* = true. With "rts", the kernel pulses RTS whenever the port is opened.

# TCP

Modbus TCP is served only if this group is there. Under systemd, see *OPENING THE
SANDBOX* in *rtuio*(8).

*listen*, *port*
	Default "127.0.0.1" and 502. IPv6 works too.

*allow*
	The clients' networks, such as ["192.168.1.0/24"]. It is required off loopback, since
	Modbus has no passwords.

*read_only*
	Default true: a write is exception 01.

*framing*
	"mbap" (the default), or "rtu" for RTU frames with their CRC.

*max_clients*
	Default 32. A further client replaces one that has fallen silent, or else is turned away.

*idle_timeout_s*
	A client with no request for this long is closed. Default 60.

# POINTS

*name*, *adapter*
	The adapters follow below. Others are in *rtuio-devices*(5) and *rtuio-logic*(5).

*count*
	Makes that many points on consecutive channels, numbered from 0 after the name. At most 65536.

*unit*, *min*, *max*
	The unit and the range. A write outside the range is refused.

*raw_min*, *raw_max*
	The readings, in the adapter's unit, that stand for *min* and *max*. Without them, *pwm*
	and *gpio* spread the range over 0 to 1, and other points are not scaled.

*curve* = ( (_raw_, _value_), ... )
	In place of those two, with rising raw values. It goes on straight beyond its ends. An
	input that passes *min* or *max* by a tenth of the range is faulted, as an open thermistor is.
	*valid* or *wire_break* replaces that limit.

*period_ms*
	How often an input is sampled, or an output's hardware is checked. A point is also updated by
	each exchange that carries it for another point, so the values of one reply change together.
	A *filter* still takes one sample in each period.

*stale_ms*
	The age at which a sample stops being good. Default three periods and a second,
	plus a round of polls on a serial device.

*on_fault*
	What a read gives while the point has no good value: "exception" (04, the
	default), "last", or a number in *unit*.

## Inputs

*filter*, *filter_samples*
	"average" or "median", over 2 to 64 samples (default 5).

*valid* = [_low_, _high_]
	A reading outside these, in *unit*, is a fault.

*wire_break*
	For a 4-20 mA loop, in any unit. With "fault", a signal under 3.6 mA or from 21 mA up
	is a fault, as in NAMUR NE 43. With "status" only the quality shows it. With "off"
	the point is no loop.

	The default is "fault" for a range of 4 to 20 mA, 1 to 5 V or 2 to 10 V, and where the
	lowest raw value is a fifth of the highest. Elsewhere it is "off", and the other two
	take *min* for 4 mA and *max* for 20 mA.

## Outputs

An output is _off_ at *min*, or at 0 if it has no range or one with both signs.

*failsafe*
	The safe value, or "hold". Default off.

*initial*
	The value at the start. Default *failsafe*, or off with "hold".

*restore*
	Start at the last acknowledged value, even after a power cut; but at the safe value
	after a trip. Each change is a disk write, so keep it for values that seldom change.
	Default false.

*slew_per_s*
	The fastest change, in *unit*. At a start, hardware whose level cannot be read
	ramps from *failsafe*, or with "hold" jumps.

# REGISTERS

```
registers = (
  { input = 0; point = "energy"; type = "uint64"; order = "CDAB"; },
  { input = 4; point = "temp"; factor = 10; offset = 400; },
  { input = 5; point = "door"; bit = 0; },
  { input = 6; text = "SN-0042"; length = 8; }
);
```

*holding*, *input*, *coil* or *discrete*
	The table, with the address. A bit reads 0 while its point is off, and writes off or *max*.

*point*
	A point may have several registers. A name with *count* lays its points in a row.

*value*, or *text* and *length*
	In place of *point*: a constant, or a text that is padded with 0 to *length* registers.
	The first byte is the high one, or the low one with order = "BADC".

*type*
	"uint16" (the default), "int16", "uint32", "int32", "uint64", "int64", "float32" or
	"float64". Reads round to nearest. The type must hold the point's range, and saturates
	beyond it. With no range, a value that does not fit reads as a fault. Whole numbers are
	exact up to 2^53; a write that would be rounded is exception 03.

*order*
	The bytes on the wire, A being the highest: "ABCD" (the default), "CDAB", "BADC"
	or "DCBA". On 64 bits, CDAB reverses all four words.

*span* or *factor*
	*min* to *max* becomes 0 to *span*, and values beyond are clamped. Or the value is
	multiplied by *factor*.

*offset*
	Added after either: in the example, -40 reads 0.

*bit*, *bits*
	Packs the point into *bits* bits (default 1) of a shared word, from *bit* up; 0 is the
	lowest. Unused bits read 0. A write sets each writable point of the word, except that
	Mask Write (0x16) sets only those that it masks.

*field*
	"value" (the default); "raw", the unfiltered reading in the adapter's unit;
	"lowest" or "highest", which any write resets; or "status", the sum of 1 stale,
	2 fault, 4 under range, 8 over range, 16 wire break and 32 tripped.

*on_fault*
	Replaces the point's. A number here is the one on the wire. A float can have "nan".

# UNITS

More slave addresses on the same port, each with its own *registers*, and optionally its own
*identity*:

```
units = ( { address = 6; registers = (
  { holding = 0; point = "valve"; span = 4095; } ); } );
```

# IIO

ADC and DAC channels, in volts, amperes, watts and degrees Celsius. Inputs are sampled every
100 ms by default.

An ADC at its last count is faulted, unless the point's range ends at or before that count.
rtuio knows it for the ADS1x15, MCP3x0x and MCP342x, and for drivers with a buffer. For others, give *valid*.

*device*
	The chip ("1-0048", "spi0.0"), or its name or label. "iio:device0" works, but may
	change with the kernel.

*channel*
	Such as "voltage0" or "temp_object". A bare number is a voltage.

*scale*
	Sets the range, in millivolts a count; or states it, if the driver does not know its
	reference voltage.

*sampling_frequency*
	Sets the converter's rate.

*output*
	True for a DAC, which needs *min* and *max*.

# PWM

The adapter's unit is the duty, 0 to 1.

*line*
	A pin of a Pi: "GPIO12", "GPIO13", "GPIO18" or "GPIO19", and on a Pi 5
	also "GPIO14" or "GPIO15".

*chip*, *channel*
	For any other PWM. The chip is its parent device ("1-0040"), or "pwmchip0", which
	may change with the kernel. A PCA9685 needs /dev/i2c-_n_, through which rtuio finds out
	that it has been reset; meant = ["adapter"] does without.

*frequency*
	Required, in hertz.

*polarity*
	"normal" or "inversed".

# GPIO

*mode*
	"input" (the default), "output", "counter", "rate" or "demand". *output* = true
	is short for "output".

*line*, *chip*
	The line's name ("GPIO17"); or its number, with the chip's label or name.

*active_low*
	Inverts the line.

*bias*
	"as-is" (the default), "pull-up", "pull-down" or "off".

*debounce_ms*
	A level counts once it has lasted this long.

*edge*
	What a counter counts: "rising" (the default), "falling" or "both". A count has
	32 bits, can be written, and is saved. Pulses are missed while rtuio is not
	running, and on libgpiod 1 when more than 16 edges wait.

*counter*
	The point that a rate or a demand is worked out from.

*timeout_s*
	A rate is in pulses a second, and is 0 after this long without one. Default 60.
	After a start it has no value until two pulses have come or this time has passed.

*window_s*, *update_s*
	A demand is in pulses an hour, over the last *window_s* (default 900), in steps
	of *update_s* (default 300) from rtuio's start. It has no value during the first step.

# FILE

An input from a UTF-8 file of at most 64 KiB, read every second by default. For
"temp=21.5C hum=55%":

```
points = ( { name = "humidity"; adapter = "file"; path = "/run/dht";
             label = "hum"; max_age_s = 60; unit = "%"; } );
```

*path*
	It may have wildcards that match one file. A 1-Wire thermometer's w1_slave is recognised
	and checked.

*scale*
	Multiplies the number: 0.001 for millidegrees.

*max_age_s*
	A file that has not been written for this long is a fault; 0 means never. Required outside
	/sys and /proc. On a board that does not know the time, a file from before the boot is a
	fault until it is written again.

*line_end*
	If true, a value counts as half written until a line end, } or ] follows it. That is the
	default, except in /sys and /proc and with a *suffix*. With false, the writer should rename
	a finished file into place, since 12 may be half of 1234.

## Which value

One _field_ of the text gives the value:

```
21.5 °C                 no key
temp=21.5 hum=55        label = "hum";
10;20;30                item = 2;
It is -3.5 outside      pattern = "is ([^ ]+) outside";
```

The field must be a decimal number, with an optional unit: the point's own, or a common symbol
such as kg or °C. Anything else is a fault. So are SCPI's 9.9E37, and a unit that differs from
an unscaled point's, such as mV for V or psi for bar.

*label*
	The field follows this name, up to the line's end, a comma, a semicolon or the next "name=".
	The name must occur once, in upper or lower case. It must begin a line, follow a comma, a
	semicolon, the *separator* or a name=value pair, or be a JSON key.

*item*
	Which field, from 1. With a *label*, the count runs along the rest of its line. Fields are parted by line ends, blanks and
	, ; = : and an empty one counts. Other fields are not checked, so item = 1 reads 404 from
	"404 Not Found". A script should print nothing when it fails.

*separator*
	Parts fields by this alone, and by line ends: one of , ; : | / or "\\t", "\\n" or " ".
	Give it for CSV with quotes, dates or times.

*pattern*
	In place of those three: a POSIX extended regular expression whose first group is the field.
	It must match once, in at most 8 KiB. A match that begins or ends inside a number, such as
	after its sign, is a fault. Write a backslash twice.
	What can be slow is refused: a repeated group, a back-reference, counts in { } that add up
	to over 32, over 4 anchors, and over 12 of . [set] and | after a part of varying length.

*words* = ( (_number_, "_word_"), ... )
	Words that stand for numbers, such as (0, "OPEN").

*decimal*, *thousands*
	The decimal mark, "." or ","; and the mark between groups of three digits, which
	is one of , . ' \_ or " ".

*suffix*
	What must follow the number, such as an unusual unit, or "\\n". It also catches a last
	digit that is damaged into a letter.

# SIM

Points with no hardware. Each takes one of the first four:

*value*
	A constant input.

*wave*, *cycle_ms*
	"sine", "triangle", "ramp" or "square" over the range, every 10 s by default.

*follow*
	An input that reads the named point.

*output*
	True for an output that drives nothing.

*legend*
	A text for *rtuio map*, such as "0 = off, 1 = slow".

# SYSTEM

*item*
	"address", "baud", "framing", "parity" or "stop_bits", which can be written with
	*remote_setup*; "watchdog", which is 1 from a trip until an output, or 0 to this
	point, is written; "watchdog_trips"; "uptime", in seconds; or "faults", the
	number of points whose hardware gives no good value.

*codes* = ( (_code_, _setting_), ... )
	The numbers that stand for settings, such as (3, 9600) or (1, "8E1"). Without it,
	*rtuio map* shows the numbers.

# SEE ALSO

*rtuio*(8), *rtuio-devices*(5), *rtuio-logic*(5), *rtuio-protocol*(7)
