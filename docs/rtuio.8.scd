rtuio(8)

# NAME

rtuio - Modbus RTU I/O module, and the tools to commission it

# SYNOPSIS

*rtuio* _command_ [_option_]... [_argument_]...

# DESCRIPTION

rtuio is a Modbus slave that maps registers to the board's inputs and outputs, as
*rtuio.conf*(5) describes. *rtuio* _command_ *--help* lists a command's options,
and *rtuio --version* prints the version.
These are common:

*-c*, *--config* _file_
	The config, in place of /etc/rtuio/rtuio.conf.

*-n*, *--name* _name_
	The instance rtuio@_name_: see *THE SERVICE*.

*-j*, *--json*
	Print JSON. *monitor* and *--watch* print one object a line. A uint64 from 2^63 up is
	a string.

# COMMANDS

*run*
	Be the slave, until SIGTERM or SIGINT. SIGHUP reloads. It fails if another daemon has
	its directories or its serial port.

*run --simulate* [*--device* _port_] [*--tcp-port* _n_]
	Run any config with no hardware and no root, on a pseudo-terminal or the given ports.
	The map, scaling, logic and watchdog are real. Each point starts at 0, or the nearer
	end of its range, and keeps what *set* gives it. Saved state is temporary. Beside a
	running daemon, give it a *--name*.

*demo*
	Simulate the reference module with moving signals, and print mbpoll lines for it.

*check* [*--hardware*] [*--strict*] [_file_]
	Report the errors and warnings of a config. *--strict* fails on warnings too.
	*--hardware* also says whether each device is there and the service may use it. It
	opens no port and drives no output.

*probe* [*--print-config* [*--device* _port_] [*--de-line* _line_]]
	List the serial ports, IIO channels, PWM chips and GPIO lines, or print a first config.

*map* [*--format* text|markdown|csv|json|_master_] [_file_]
	Print the register map, with mbpoll and modpoll options for each row; or see
	*OTHER MASTERS*.

*import* [_option_]... _file_.csv
	Make a config from a spreadsheet: see *IMPORT*.

*status* [*--watch*]
	Show the settings in force, the bus counters, the points, the logic and a diagnosis.

*get* [*--watch*] [_point_]...
	Print points, and with *--watch* their changes. It fails if one has no value.

*set* _point_ _value_|on|off|auto|fault
	Write a point as a master would. on is *max*. A simulated input keeps the value or the
	fault until a reload, or until it is set to auto.

*calibrate* [_option_]... _point_
	Work out an analog point's scaling: see *CALIBRATION*.

*monitor* [*--pcap* _file_] [*--count* _n_]
	Show each frame in hex and in words, and why it was ignored or refused. In the pcap, the
	server's port is 502, or 0 for RTU frames.

*master* *--device* _port_ _action_ [_argument_]...
	Be an RTU master on another port: see *MASTER*.

*reload*
	Apply the config to the running daemon. If that fails, the old one stays in force.

*reset-state* [*--all*]
	Forget the settings that were made over the bus; with *--all*, the saved
	outputs, the counts and the blocks' runtime state too. The daemon must be stopped.

*make-safe*
	After a crash, release the bus and drive the safe values. Beside a running daemon it fails.

*web*
	See *rtuio-web*(8).

*mqtt*
	See *rtuio-mqtt*(8).

# MASTER

```
rtuio master --device /dev/ttyUSB0 --address 5 --type float32 read input 0
```

*read* _table_ _address_ [_count_], *write* _table_ _address_ _value_...
	The table is coil, discrete, input or holding, and addresses count from 0. *--type* and
	*--order* are as in a config. *--bit* and *--bits* select a field of a word. Before a single
	write it sends one function 07, to learn whether the adapter echoes.

*raw* _hex_..., *identify*, *counters*
	Send any PDU; ask who the slave is; read its bus counters.

*set-address* _address_, *set-baud* _baud_
	Change those of an rtuio that has *remote_setup*.

*echo* [*--count* _n_] [*--size* _bytes_]
	Give the error rate of 100 echoes of 250 bytes, or as many as stated.

*scan*
	Find slaves. *--address*, *--baud* and *--parity* then take lists, such as 1-10,32.

The defaults are *--address* 5, *--baud* 9600, *--parity* none, *--stop-bits* 2 without parity
and 1 with it, and *--timeout-ms* 1000, or 60 for a scan. *--direction* is none, rts, kernel,
or a GPIO line's name.

# CALIBRATION

Questions go to standard error, and the result to standard output. *min* and *max* stay as
they are. In JSON, "config" has the keys; "residual", "between" and "noise" are the errors of
a line, of a curve and of the readings.

*--values* _list_
	The known values, or an output's steps. Default steps: 10, 30, 50, 70 and 90 %.

*--readings* _list_
	The raw or meter readings at those values. Nothing is asked or moved.

*--measure*, *--samples* _n_
	Only print an input's raw average; and the samples in each average, 4 to 1000.

*--fit* auto|line|curve
	auto takes a line if that fits within 0.2 % or the noise.

*--rails* _low_,_high_
	The raw values at which the converter ends. Give it for a DAC.

*--yes*, *--timeout* _seconds_
	Move an output without asking; and put it back after this long with no answer (600).

# IMPORT

The file is CSV with commas, semicolons, tabs or |; "-" is standard input. It may have titles,
empty rows and repeated headers, and up to 16 MiB, 100,000 rows and 256 columns.

*--output* _file_
	Write this new file, and not standard output.

*--partial*
	Leave out the rows that cannot be used.

*--address* _n_
	The main slave address. Default the first in the sheet, or 1.

*--column* _role_=_heading_, *--ignore* _heading_
	Give a column a role, or leave out a column or a title. Both may be repeated, and take
	a column's number too.

*--base* 0|1|hex|plc|plc0
	How the sheet numbers the first holding register: as 0, as 1, as 0 with addresses in hex,
	as 40001 (plc), or as 40000 (plc0).

*--table* _table_[,_table_], *--type* _type_, *--order* _order_
	For rows that give none. "holding,coil" keeps bits apart. The default order is ABCD. The
	default type is uint16, int16 with a negative minimum, or float32 for an analog row
	with neither an address nor a scale.

*--scale* multiply|divide|exponent|decimals
	How the Scale column says that a count is a tenth: as 0.1 (multiply), as 10 (divide),
	as -1 (exponent) or as 1 (decimals).

*--ranges* units|counts
	What a scaled row's range, default and failsafe are in.

*--decimal* point|comma
	The mark in a number such as 1.500. Thousands separators are refused.

*--encoding* _name_
	Such as CP1252 or UTF-16: see *iconv --list*. Default UTF-8.

## Roles

A column gets a role from that heading, or from a usual one such as those in brackets. Other
columns become comments. It asks first about one that holds numbers or yes and no, and about a
heading with a remark, such as "Max (x10)".

*name* (Tag, Parameter), *description*, *comment*
	The name names the point, or else the description. "Reserved" and "Spare" read 0.

*address* (Register, Hex)
	16, 0x10, 10h, 40017, 400017, 4x0017, %MW16, 40017-40018, or 40017.3 for a bit. With no
	such column, each table is filled from 0.

*type* (Data type, Format), *io* (Direction)
	uint16, S32, DINT, REAL, BOOL, STRING, "float CDAB", AI, DO and the like; I, O or %Q0.1.

*table* (Register type), *function* (FC)
	Holding, Input, Coil, Discrete or 4x; 03/06. An empty cell is as the one above. A title
	such as "Input registers" counts too.

*access* (R/W), *writable*, *read-only*
	R or RW; yes or no. By default, coils and holding registers can be written, unless only a
	reading function is given.

*size* (Length), *bit*
	In registers, bytes or bits; 3 or 4-5.

*order* (Byte order), *word-order*
	CDAB, or "low word first". With both columns, "big" or "little" in the first is the order
	within a word.

*scale* (Factor, Gain), *divisor*, *exponent*, *decimals*, *resolution*, *offset*
	The value is the register times the scale, plus the offset. A scale and a divisor make one
	fraction. Decimals and a resolution do not scale a float.

*unit*, *range*, *min*, *max*, *default*, *failsafe*
	"0.1 V"; "-40..125 °C". The default is the start value, and never the safe one.

*raw-range*, *raw-min*, *raw-max*
	The register's counts at the ends of the range. On a row with hardware, numbers up to 24
	are its reading instead, such as volts at an ADC's pin.

*slave* (Unit ID)
	The first is the main address, and the others become *units*.

*hardware* (Channel, GPIO), *frequency*, *active-low* (Inverted)
	GPIO17, "1-0048 A0", a thermometer's 28-..., or a path. An analog output on a pin is PWM,
	by default at 1000 Hz. A file gets *max_age_s* = 60 where it needs one.

# OTHER MASTERS

```
rtuio map --format home-assistant --host pi.local
```

The formats are home-assistant, telegraf, esphome, collectd and modbus-exporter. The
file uses the master's *--device* (default /dev/ttyUSB0), or TCP with *--host*. It has the
config's address and baud rate, not those from a switch or the bus.

Each register becomes a value in its point's unit. Writable coils become switches in Home
Assistant and ESPHome; holding registers are only read. ESPHome keeps about 7 digits, and Home
Assistant a fixed number of decimals.

A register is left out, with a warning, if the master cannot decode it, or cannot tell its
*on_fault* value from a measurement. A float32 with on_fault = "nan" suits every master. It
also avoids exceptions, which cost some masters the whole poll.

The master polls three times within *watchdog_ms*, so export again after shortening that. The
file says so if its master cannot feed the watchdog; Home Assistant needs 2000 ms or more.
Poll intervals and fault filters were checked against each master's source, but run only in
collectd.

# THE SERVICE

rtuio.service runs as the user rtuio, once it is enabled. systemd restarts it after a hang
or any failure but a bad config. A missing port or chip is tried again every second, and
outputs get their values back when it returns. At a shutdown, rtuio-keep-network.service keeps
the network up until the outputs are safe.

The service is in the groups dialout, plugdev, gpio and i2c. A device file must belong to one of
them, or to rtuio.

rtuio@_name_.service serves another port from /etc/rtuio/_name_.conf, with
/var/lib/rtuio-_name_ and /run/rtuio-_name_ as its directories.

Commands that talk to the daemon need root or the group rtuio. The group rtuio-view may look,
but not *set* or *reload*.

# OPENING THE SANDBOX

The service has no network, no devices but serial ports, GPIO chips and I2C buses, and its own
/tmp. It can write only its directories and /dev/shm; *ReadWritePaths=* adds more. Add lines
with *sudo systemctl edit rtuio*, and restart it.

For Modbus TCP, list the networks of *allow*, any device's *host*, and the name server. The
last two lines are for a port below 1024, also in rtuio-web.service.

```
[Service]
RestrictAddressFamilies=AF_INET AF_INET6
IPAddressAllow=localhost 192.168.1.0/24
CapabilityBoundingSet=CAP_NET_BIND_SERVICE
AmbientCapabilities=CAP_NET_BIND_SERVICE
```

For a UIO region, add this, and the rule below in /etc/udev/rules.d/61-uio.rules:

```
[Service]
DeviceAllow=char-uio rw
```

```
SUBSYSTEM=="uio", KERNEL=="uio0", GROUP="rtuio", MODE="0660"
```

# WEB AND MQTT

The services rtuio-web and rtuio-mqtt run as users of those names, and read
/etc/rtuio/web.options and mqtt.options. Restart them after any change. A key or password file
needs the service's group, mode 640, and a place outside /home. Both take these options:

*--allow-write* _point_
	Let this point be written, as by *rtuio set*. Give it once for each point. Only writes feed
	the watchdog, as "local". So with no master an output goes safe *watchdog_ms* after the last one.

*--options* _file_
	Read options from a UTF-8 file, one a line, with no quotes. # begins a comment line.

*--check*
	Only check the options and their files. Run it as the service's user.

*--grant* _user_
	Root runs this as the service starts. It lists the points of *--allow-write* in
	/run/rtuio.grants, and the daemon lets that user write no others.

# SAVED STATE

The daemon never writes its config. A setting made over the bus is saved, and holds until
that key is changed in the config.

While the disk is full or read-only, a request that needs saving gets exception 04, unless it
stops an output. outputs.md in /usr/share/doc/rtuio has the rules.

The counts of removed points are kept in case they return, up to the latest 100,000.

## Restarts

The blocks, the counts and the *restore* values are also kept in /run/rtuio, so a crash or a restart
of the daemon loses none. *rtuio-logic*(5) says what each block makes of the gap. A reboot or another
build of rtuio discards this runtime state, and a point with another name or adapter starts afresh.

A value on disk wins over the runtime state, unless the daemon ended before it could save. A value
that the disk has lost is unknown.

## Damage

There are two copies, state and state.copy, and a write is saved once both have it. If they differ,
state wins. A damaged one is renamed to state.damaged._n_ and made again from the other, and
*status* says so.

If neither can be read, what they held is unknown. The config's serial settings apply. A restored
output is safe until it is written. A restored variable or latch, a count or a total has no good
value until it is written, or until a key of the latch acts. This lasts across restarts and
reloads, and *status* names the points. *reset-state --all* gives them all their first values.

With neither file, it is a first start, unless state.damaged.1 is there. A file of a newer format
is left alone: its values are unknown, and nothing is saved.

## Format

```
rtuio-state 3
address 17 5
output 2.5 inlet valve
output safe drain
output unknown trip
counter 70007 pulses
total 12.75 wear
crc ....
```

A setting has its value and then the config's. Framing counts from 0 through 8N1, 8N2, 8E1,
8E2, 8O1 and 8O2. "safe" is left by a trip or an interlock, and stands for the *failsafe* of the
next start. The last line is the Modbus CRC of all before it.

Format 2 has neither "safe" nor "unknown". Format 1 has no totals.

# FILES

/usr/share/rtuio/
	Profiles for common hardware, each with its config.txt lines.

/var/lib/rtuio/
	The saved state, in state and state.copy. AS-Interface projections are in devices/, which *reset-state*
	leaves alone.

/run/rtuio/
	The sockets, a lock, the runtime state, and a copy of the config in force.

# ENVIRONMENT

*STATE_DIRECTORY*, *RUNTIME_DIRECTORY*
	Replace the last two, and override *--name*. Without them, users other than root get rtuio/
	under *XDG_STATE_HOME* and *XDG_RUNTIME_DIR*.

*NO_COLOR*
	No colour.

# EXIT STATUS

0 done, 1 failed, 2 wrong usage, 69 hardware missing, 78 bad config.

# SEE ALSO

*rtuio.conf*(5), *rtuio-protocol*(7), and the guides in /usr/share/doc/rtuio.
