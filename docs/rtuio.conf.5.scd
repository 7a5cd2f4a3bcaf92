rtuio.conf(5)

# NAME

rtuio.conf - the line, the points and the registers of a Modbus I/O module

# DESCRIPTION

A _point_ is one signal, with a unit and a quality. An _adapter_ connects it to
hardware, and a _register_ shows it to the master. Addresses count from 0, as on
the wire.

```
modbus = { address = 5; watchdog_ms = 5000; };
serial = {
  device = "/dev/ttyAMA0"; baud = 9600; parity = "none";
  direction = { mode = "gpio"; line = "GPIO17"; };
};
points = (
  { name = "level"; adapter = "iio"; device = "1-0048";
    channel = "voltage0"; scale = 0.125;
    raw_min = 0.6; raw_max = 3; min = 4; max = 20; unit = "mA"; },
  { name = "valve"; adapter = "pwm"; line = "GPIO18";
    frequency = 7812.5; min = 0; max = 10; unit = "V"; }
);
registers = (
  { holding = 0x0000; point = "level"; span = 1023; },
  { input   = 0x0100; point = "level"; type = "float32"; },
  { holding = 0x0010; point = "valve"; span = 1023; }
);
```

The syntax is libconfig's. An unknown key, a wrong type and overlapping registers
are errors. An integer does wherever a number is wanted, 010 is ten, and keyword
values may be in any letter case. A byte-order mark, UTF-16, CRLF and a trailing
comma make no difference. Text must be UTF-8, but for comments.
@include "_file_" reads another file, relative to the one that names it.

The limits are 16 MiB in all, brackets 16 deep, 128 keys in a group, 256 includes
at most 8 deep, 256 devices, and 100,000 points.

# MODBUS

*address*
	1 to 247. With *address_switch* it may be left out.

*address_switch* = { *lines*; *chip*; *active_low*; *bias* }
	Up to 8 GPIO lines, lowest bit first, read at a start or a reload. When they give
	0 or more than 247, *address* is used. See *GPIO* for the other keys.

*init_switch* = { *line*; *chip*; *active_low*; *bias* }
	While this line is active at the start, the slave comes up on the config's own
	settings. Those from the bus are kept, and apply at the next start without it.

*remote_setup*
	Lets a master change the address, baud rate and framing. Default false.

*watchdog_ms*
	Outputs go to their safe values after this long without a request: see
	outputs.md in /usr/share/doc/rtuio. Default 0, which is off.

*watchdog_fed_by*
	Whose requests count for that: a list of "serial", "tcp" and "local", which is
	*rtuio set*. Default all three.

*write_timeout_ms*
	How long the hardware and the disk get to take a write. Default 500. Keep it
	below the master's time-out.

*fill_holes*
	Reads of unmapped addresses give 0, and not exception 02. Default false.

*counter_save_s*
	How often counts are saved, and so the most that a power cut loses. Default 60.

*identity* = { ... }
	*vendor*, *product_code*, *revision*, *vendor_url*, *product_name*, *model_name*
	and *application_name*, for functions 11 and 2B.

# SERIAL

It may be left out where there is a *tcp* group.

*device*
	The port. For USB, use the name in /dev/serial/by-id.

*baud*, *parity*, *stop_bits*
	Any rate that the UART makes within 2 %; "none", "even" or "odd"; 1 or 2. The
	defaults are 19200, "even", and 1, or 2 without parity.

*echo*
	True if the transceiver hears what we send. Default false.

*reply_delay_us*
	From the end of a request to the reply. Default 3.5 characters, and 1750 above
	19200 baud. 0 is allowed.

*frame_gap_ms*
	The longest pause inside a frame. Default 32 or 20 characters, whichever is
	longer.

*priority*
	The real-time priority of the thread that answers, 1 to 49, or 0 for none.
	Default 40. Where the system refuses it, rtuio runs without.

*direction* = { *mode*; *line*; *chip*; *active_low*; *lead_us*; *lag_us* }
	What drives the transceiver's DE. *mode* is "none" (the default: it switches
	itself), "gpio", "rts", or "kernel" for the driver's RS-485 mode. DE rises
	*lead_us* (default 10) before a reply, and falls *lag_us* (default 0) after it.

	With "rts", rtuio asserts RTS to send, and a UART's own pin is then low. So a DE
	that is wired straight to a Pi's RTS needs *active_low* = true, and one behind an
	RS-232 driver or an inverter needs false. With "kernel", false makes that pin
	high to send. Both need the pin switched to RTS, as by gpio=17=a3 in config.txt.

# TCP

Modbus TCP is served only if this group is there. Under systemd, see *OPENING THE
SANDBOX* in *rtuio*(8).

*listen*, *port*
	One IPv4 or IPv6 address, and a port. Default "127.0.0.1" and 502.

*read_only*
	Default true: a write is exception 01.

*allow*
	The networks that clients may come from, such as ["192.168.1.0/24"].
	Without it, only this machine. It is required unless *listen*
	is a loopback address, since Modbus has no passwords.

*max_clients*
	Further connections are closed at once. Default 32.

*idle_timeout_s*
	A client that completes no request for this long is closed. Default 60.

# DEVICES

*devices* is a list of equipment that serves many points: the adapters *dialog*,
*memory* and *asi*. Each item has a *name*, an *adapter*, and the keys in that
adapter's section. Its points name it in *device*, and may leave *adapter* out.

Those on a serial port take *port*, *baud*, *parity*, *stop_bits* (default 8N1) and
*timeout_ms*, the longest silence while an answer is due.

# POINTS

*name*, *adapter*
	The adapter's own keys follow in the sections below.

*count*
	Makes that many points, numbered from 0 after the name, on consecutive channels.

*unit*
	For people.

*min*, *max*
	The range, in *unit*. A write outside it is refused.

*raw_min*, *raw_max*
	The readings, in the adapter's unit, that stand for *min* and *max*. They may
	fall. Without them, *pwm* and *gpio* spread the range over 0 to 1, and other
	points are not scaled.

*curve* = ( (_raw_, _value_), ... )
	A calibration curve, in place of those two. The raw values must rise. Beyond its
	ends it goes on straight.

*period_ms*
	How often an input is sampled, or an output's hardware is checked.

*stale_ms*
	The age at which a sample stops being good. Default three periods and a second.

*on_fault*
	What a read gives while the point has no good value: "exception" (04, the
	default), "last", or a number in *unit*.

## Inputs

*filter*, *filter_samples*
	"average" or "median", over the last 2 to 64 samples (default 5).

*wire_break*
	What it means when the range is taken for 4-20 mA and the signal is under 3.6:
	"fault", "status" (only the quality shows it) or "off". The default is "fault"
	for min = 4, max = 20 and unit = "mA", and else "off".

## Outputs

*initial*
	The value at the start. Default *min*.

*failsafe*
	The safe value, or "hold". Default *initial*.

*restore*
	Start at the last acknowledged value, even after a power cut. Each change is a
	disk write, so keep it for values that seldom change. Default false.

*slew_per_s*
	The fastest change, in *unit*. A write is acknowledged when the ramp has begun,
	and reads back as its target. At a start, hardware whose level cannot be read
	ramps from *failsafe*, or with "hold" goes straight to its start value.

# REGISTERS

*holding*, *input*, *coil* or *discrete*
	The table, with the address. A bit is off at the point's *min*, or 0, and on
	otherwise; writing one gives *min* or *max*.

*point*
	A point may have several registers. A name with *count* lays all its points in a
	row.

*type*
	"uint16" (the default), "int16", "uint32", "int32" or "float32". Reads round to
	nearest and saturate.

*order*
	The bytes on the wire, A being the highest: "ABCD" (the default), "CDAB", "BADC"
	or "DCBA".

*span* or *factor*
	*min* to *max* becomes 0 to *span*; or the value is multiplied by *factor*.

*field*
	"value" (the default); "raw", the unfiltered reading in the adapter's unit;
	"lowest" or "highest", which any write resets; or "status", the sum of 1 stale,
	2 fault, 4 under range, 8 over range, 16 wire break and 32 tripped.

*on_fault*
	As for a point, and in its place. A number here is the one on the wire.

# IIO

ADC and DAC channels. The adapter's units are volts, amperes, watts and degrees
Celsius. Inputs are sampled every 100 ms by default.

After a dip in its supply, an ADS1115 repeats its last count. So where it would be
asked for the same channel twice and gives the same count, rtuio converts another
channel and asks again. A steady input that is alone on its chip takes about 35 ms
more for that.

*device*
	Its chip ("1-0048", "spi0.0"), its name or label, or "iio:device0", which may
	change with the kernel. A name that two devices have is refused.

*channel*
	Such as "voltage0" or "temp_object". A bare number is a voltage.

*scale*
	Sets the range, in the kernel's unit: millivolts a count. Where the driver does
	not know its reference voltage, this tells rtuio. The driver's scale is read
	again as soon as any program writes to the device, and every 10 seconds.

*sampling_frequency*
	Sets the converter's rate.

*output*
	True for a DAC, which needs *min* and *max*.

# PWM

The adapter's unit is the duty, 0 to 1.

*line*
	A pin of a Raspberry Pi: "GPIO12", "GPIO13", "GPIO18" or "GPIO19", and on a Pi 5
	also "GPIO14" or "GPIO15". rtuio finds the chip and the channel. If config.txt
	has not switched the pin to PWM, the point is faulted and names the missing line.

*chip*, *channel*
	For any other PWM. The chip is its parent device ("1-0040"), or "pwmchip0", which
	may change with the kernel. A PCA9685 is read back through /dev/i2c-_n_ after each
	write and each period, and set up again after a reset.

*frequency*
	Required, in hertz.

*polarity*
	"normal" or "inversed". Where the chip cannot, rtuio inverts the duty.

# GPIO

*mode*
	"input" (the default), "output", "counter", "rate" or "demand". *output* = true
	is short for the second.

*line*, *chip*
	The line's name ("GPIO17"); or its number, with the chip's label or name.

*active_low*
	Inverts it.

*bias*
	For inputs and counters: "as-is" (the default), "pull-up", "pull-down" or "off".

*debounce_ms*
	A level counts once it has lasted this long.

*edge*
	What a counter counts: "rising" (the default), "falling" or "both". A count has
	32 bits, can be written, and is saved. Pulses are missed while rtuio is not
	running; on libgpiod 1, also when more than 16 edges wait to be read.

*counter*
	For a rate or a demand, the counter that it is worked out from.

*timeout_s*
	A rate is in pulses a second, and is 0 after this long without one. Default 60.

*window_s*, *update_s*
	A demand is in pulses an hour, over the last *window_s* (default 900), in steps
	of *update_s* (default 300). The steps count from rtuio's start, and the window
	starts empty.

# FILE

A number from a file, read every second by default.

*path*
	The file. It may be a pattern that matches just one, as hwmon\* does.

*scale*
	Multiplies the number: 0.001 for millidegrees.

*max_age_s*
	It is a fault if the file has not been written for this long.

With none of the next three keys, the text must hold just one number. Fields are
parted by blanks and , ; = : and a number may have a unit stuck to it.

*label*
	The value follows this, which must begin a line or follow a , or ; and be there
	just once.

*item*
	Which field, from 1. *count* goes on from it.

*words* = ( (_number_, "_word_"), ... )
	Words that stand for numbers, such as (0, "OPEN").

# MEMORY

Bits and words that another program keeps, read every 100 ms by default. The device
has a *file*, which is a plain file or a UIO device, and for the latter a *map*
(default 0). A file that is missing or too short faults the points beyond its end.

*offset*, *type*, *endian*
	Where it is, in bytes; "uint8" (the default), "int8", or a register's types;
	"little" (the default) or "big".

*bit*
	One bit of that. Writing it rewrites its neighbours, so the other program must
	not be writing those.

*output* or *writable*
	True for a value that is rtuio's, with safe states; or for one that is the other
	program's, and that a master may change.

# DIALOG

An instrument that speaks text. Defaults are 9600 baud, a time-out of 300 ms, and a
poll every second. Text may hold \\r, \\n and \\x1B.

## The device

*opening*, *cancel*
	Sent at the start and after a failure. *cancel* must clear a half-sent command;
	it is required with *echo*.

*terminator*, *prompt*
	What ends a command (default CR LF), and what ends a reply (default LF).

*echo*
	The instrument echoes, and the terminator is sent only after a right echo.

*errors*
	A list of texts, any of which makes a reply a refusal.

*retries*
	For reads; default 1. A write is never retried.

*pause_ms*
	The least time between scripts.

*request_line* = { *line*; *chip*; *active_low*; *file* }
	A GPIO line that is active during each script, or a file that gets 1 and 0.

*memory* = { *file*; *map*; *size* }
	A region that a script may copy.

*passwords* = ( { *name*; *password*; }, ... )
	No log, message or command shows them. Give the config the group rtuio and mode
	0640.

*scripts* = ( { *name*; *steps*; }, ... )
	"read" is by default one step that sends {command}. One called "start" runs after
	*opening*.

## A step

Its keys act in this order.

*when*
	Skip the step unless the last reply holds this.

*send* or *send_password*
	Text, or the name of a password; then the terminator. In the text, {command},
	{value} and {address} are the point's, {value:uint16} and {address:uint16le} are
	binary, with the types of *MEMORY*, and {x00} is a byte.

*echo*
	In place of the device's. A password has none by default.

*expect*
	Wait for a reply that ends with this. After sending, the default is the prompt,
	and "" waits for nothing.

*confirm*
	Fail unless the last reply holds this.

*copy_memory*
	Copy the region now.

## A point

*read*, *read_script*
	The {command} that reads it, and its script (default "read"). Points with the
	same command and period share one exchange. The value is picked from the replies
	by *label*, *item* and *words*, as in *FILE*; or from the copy of the memory by
	*offset*, *type*, *endian* and *bit*.

*write*, *write_script*
	The same for writing (default "write"), which makes the point a setting. The
	script must end with a reply.

*output*
	True makes it an output instead, which is written again if it reads back wrong.

*actions* = ( (_value_, "_command_"), ... )
	In place of *write*: writing such a value sends its command. 0 does nothing
	unless it is listed, and other values are refused. Without *read*, it reads 0.

*armed*
	False makes a setting or a command read-only.

*address*
	The number for {address}. *count* goes on from it.

*allowed* = ( (_lowest_, _highest_), ... ), *step*
	A value to write must lie in one of these ranges and be a multiple of *step*, or
	be one of *words*, which is then sent as its word.

# ASI

An AS-Interface master. Defaults are 460800 baud and a time-out of 50 ms.

## The device

*packing*
	How a request's 14 bits go into two bytes: "A" (the default), the low seven first;
	"B", the high seven first; or "C", as B with each half mirrored.

*no_response*
	The byte that means that no slave answered. Default 0x01.

*cycle_ms*, *power_up_ms*
	The shortest cycle (default 5), and the wait after opening the port (default 1000).

## A point

*item*, *slave*, *bit*
	Four to a slave: "input" and "output". *count* goes on through bits and slaves.

	One to a slave: "detected", "active", "peripheral_fault", "codes" (ID2, ID1, I/O
	and ID, a nibble each from the top) and "parameter"; and, saved, "projected",
	"projected_codes" and "projected_parameter".

	One to a network: "flags" (or one *bit* of them), "result", "stop_data_exchange"
	and "offline"; and, saved, "configuration_mode" and "block_auto_address".

	Commands: "store_configuration", "store_parameters", "reset_slave" (write its
	address), and "new_address", which moves the slave at "old_address".

	Changing the projected list or codes needs configuration mode, and resets the
	slaves. So does entering protected mode.

# SIM

Points with no hardware. Each takes one of these:

*value*
	A constant input.

*wave*, *cycle_ms*
	"sine", "triangle", "ramp" or "square" over the range, every 10 s by default.

*follow*
	An input that reads the named point.

*output*
	True for an output that drives nothing.

# SYSTEM

The daemon's own items.

*item*
	"address", "baud", "framing", "parity" or "stop_bits", which can be written with
	*remote_setup*; "watchdog", which is 1 from a trip until an output, or 0 to this
	point, is written; "watchdog_trips"; "uptime", in seconds; or "faults", the
	number of faulted points.

*codes* = ( (_code_, _setting_), ... )
	The numbers that stand for a setting, such as (3, 9600) or (1, "8E1"). Any other
	is refused. Without it, *rtuio map* shows the numbers, and a baud rate must be a
	usual one.

# SEE ALSO

*rtuio*(8), the profiles in /usr/share/rtuio, and gateways.md in /usr/share/doc/rtuio.
