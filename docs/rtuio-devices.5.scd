rtuio-devices(5)

# NAME

rtuio-devices - other slaves, serial instruments, shared memory and AS-Interface in rtuio.conf

# DESCRIPTION

*devices* in *rtuio.conf*(5) lists equipment that serves many points. Each has a *name* and an
*adapter*, and its points name it in *device*. Those on a serial port take *port*, *baud*,
*parity* and *stop_bits* (default 8N1), and *timeout_ms*, the longest wait for an answer.

A write is acknowledged when the equipment confirms it. There are three kinds:

An _output_ (*output* = true)
	The value is rtuio's. It is written at the start, made safe, and written again if the
	equipment loses it.

A _setting_ (*writable* = true)
	The value is the equipment's. It is polled, and written only when a master asks. If the rest
	of that request fails, rtuio puts the old value back unless somebody has changed it since,
	and logs it if it cannot.

A _command_
	It is sent once, and never undone. After exception 04 it may still have acted, so read the
	state before you send it again.

# MODBUS

Another Modbus slave, with rtuio as its master:

```
devices = (
  { name = "meter"; adapter = "modbus"; port = "/dev/ttyUSB0";
    address = 3; },
  { name = "relays"; adapter = "modbus"; host = "192.168.1.40"; } );
points = (
  { name = "kw"; device = "meter"; input = 12; type = "float32"; },
  { name = "load"; count = 8; device = "relays"; coil = 0;
    output = true; } );
```

Points are read every 250 ms by default, and neighbours with the same period share a request. If the
slave refuses it, only the wrong address is faulted. A slave without function 0x10 is written word by word, so
it briefly has half of a wide value.

## The device

*port*
	RTU, with the defaults of *serial*. The port's adapter must switch direction by itself and
	not echo. Devices may share a port with each other, but not with *serial*.

*host*, *tcp_port*
	Or TCP, by default on port 502. See *OPENING THE SANDBOX* in *rtuio*(8). A reload that
	spells the host differently makes its outputs safe, and starts them anew.

*address*
	The slave's. Default 1.

*timeout_ms*, *retries*, *backoff_ms*
	A request is sent again *retries* times (default 1) after *timeout_ms* (300). Then
	the slave is dead: its points fault, and it is asked once in *backoff_ms* (1000).

*pause_ms*
	The least silence before a request.

*max_registers*, *max_gap*
	A request has at most this many registers (default 125), and reads across holes of
	up to this many (16). For bits, both count 16 times.

## A point

*input*, *holding*, *coil* or *discrete*; *type*, *order*, *bit*, *bits*
	As under *REGISTERS* in *rtuio.conf*(5). Writing bits rewrites their word, so nobody else
	may write that word.

*scale*
	Multiplies the slave's number: 0.1 for tenths. A reload that changes it leaves an
	output's register as it is.

*read_back*
	Outputs are read back every second. Set this to false for a slave that cannot do that. Then
	it may take a write to show that the slave is dead.

# DIALOG

An instrument that speaks text. This chiller answers SP? with "SP=18.0". To change the set
point, one sends SP, then the value, and a password if it asks for one:

```
devices = ({ name = "chiller"; adapter = "dialog";
  port = "/dev/ttyUSB0";
  passwords = ({ name = "editing"; password = "0000"; });
  scripts = ({ name = "write"; steps = (
    { send = "{command}"; confirm = "NEW VALUE"; },
    { send = "{value}"; },
    { when = "PASSWORD"; send_password = "editing"; },
    { confirm = "OK"; } ); }); });
points = ({ name = "set"; device = "chiller"; read = "SP?";
  write = "SP"; label = "SP"; min = 5; max = 30; step = 0.1; });
```

A _script_ is one whole exchange. A point runs the script "read" every second, and "write" when
it is written. By default, "read" sends {command} and waits for one reply.

## The device

The defaults are 9600 baud and a *timeout_ms* of 300. Text may hold \\r, \\n and \\x1B.

*terminator*, *prompt*
	What is sent after each command (default "\\r\\n"), and what a reply ends with ("\\n").

*errors*
	A list of texts. A reply that holds one is a refusal.

*echo*
	True if the instrument echoes. The terminator is then sent only after a right echo, so a
	damaged command is not run. It needs *cancel*.

*opening*, *cancel*
	Sent at the start and after a failure, to wake the instrument and to clear a half-sent
	command. Often "\\x11" and "\\x1B".

*retries*
	How often a failed read is tried again. Default 1. rtuio also repeats reads to check a
	doubtful reply; 0 stops that too, for a read that clears what it reads. A write is not
	retried, but a safe value may be sent twice.

*pause_ms*
	The least time between two scripts. Default 0.

*scripts* = ( { *name*; *steps*; }, ... )
	One called "start" runs after *opening*, for instance to switch to remote control.
	A script has at most 256 steps.

*passwords* = ( { *name*; *password*; }, ... )
	They are never shown or logged. Give the config the group rtuio and mode 640.

*request_line* = { *line*; *chip*; *active_low*; *file* }
	A GPIO line that is active during each script, or a file that gets 1 and 0.

*memory* = { *file*; *map*; *size* }
	A region, as in *MEMORY*, that a script may copy.

## A step

Each key is optional, and they act in this order:

*when*
	Skip the step unless the last reply holds this text.

*send* or *send_password*
	Text, or the name of a password. {command}, {value} and {address} are the point's.
	{value:uint16} and {address:uint16le} are binary, and {x00} is one byte.

*echo*
	Replaces the device's. A password has none by default.

*expect*
	Wait for a reply that ends with this. After sending, the default is the prompt;
	"" waits for nothing.

*confirm*
	Fail unless the last reply holds this text. NOK and NOT OK do not count for "OK".

*copy_memory*
	True copies the device's *memory* now.

## A point

*read*, *read_script*
	The {command} that reads it, and its script. Points with the same command share
	one exchange. The keys of *Which value* in *rtuio.conf*(5) pick the value from the replies,
	or those of *MEMORY* from the copied memory.

*write*, *write_script*
	The same for writing. They make a setting, or with *output* an output. The script must end
	by waiting for a reply.

*actions* = ( (_value_, "_command_"), ... )
	Makes a command. With ( (1, "RESET") ), writing 1 runs the write script for RESET, 0
	does nothing, and other values are refused.

*armed*
	False makes a setting or a command read-only.

*address*
	The number for {address}. *count* goes on from it.

*allowed* = ( (_lowest_, _highest_), ... ), *step*
	A value to write must lie in one of these ranges and be a multiple of *step*; or
	be one of *words*, which is sent as its word.

# MEMORY

Bits and words that another program keeps, read every 100 ms by default:

```
devices = ({ name = "plc"; adapter = "memory";
             file = "/run/plc/image"; });
points = ({ name = "word"; count = 100; device = "plc"; offset = 0;
            type = "uint16"; });
```

*file*, *map*
	Keys of the device: a plain file, or a UIO device and its map (default 0).

*offset*, *type*, *endian*
	In bytes; "uint8" (the default), "int8", or a register's type; "little" (the default) or
	"big". Points that lie near each other are read together, at the shortest of their periods.

*bit*
	One bit of that. Writing it rewrites its neighbours, so the other program must
	not write those.

# ASI

An AS-Interface master, behind a serial interface that takes two bytes for each request and
returns one. It runs 31 standard slaves: no A/B slaves, analog profiles or safety. This has the
data bits of slaves 1 and 2:

```
devices = ({ name = "asi"; adapter = "asi";
             port = "/dev/ttyUSB0"; });
points = (
  { name = "in"; device = "asi"; item = "input"; slave = 1;
    count = 8; },
  { name = "out"; device = "asi"; item = "output"; slave = 1;
    count = 8; },
  { name = "store"; device = "asi"; item = "store_configuration"; },
  { name = "open"; device = "asi"; item = "configuration_mode"; } );
```

The master starts in _configuration mode_, and runs every slave that it finds. When *rtuio
status* lists the right ones, *rtuio set store 1* saves that list, the _projection_. Then *rtuio
set open 0* enters _protected mode_, which runs no others. The projection is saved under the
device's name, so rename a device only by a reload. If both its copies are damaged, no slave runs.

A lost slave's inputs are faulted, and its outputs can only be switched off. It returns with the
outputs that it had. A start of rtuio resets all slaves, even with failsafe = "hold". After
a power failure or any other reset of all slaves, outputs are off until they are written again.
Entering protected mode is such a reset. So is changing the projected slaves or codes, which
needs configuration mode.

## The device

The defaults are 460800 baud and a *timeout_ms* of 50.

*packing*
	How a request's 14 bits go into two bytes: "A" (the default), the low
	seven first; "B", the high seven first; or "C", as B with each half mirrored. Find
	it out with no load connected.

*no_response*
	The byte that the interface returns when no slave answers. Default 0x01.

*cycle_ms*, *power_up_ms*
	The shortest cycle (default 5), and the time that slaves get to power up (1000).

*power_fail* = { *line*; *chip*; *active_low*; *bias*; *file* }
	A GPIO line that is active while the bus's voltage is low, or a file that then
	holds 1. The master goes offline, also if this cannot be read.

## A point

*item* says what the point is. Those of one slave take its address as *slave*. "input" and
"output" also take a *bit* from 0 to 3. *count* goes through the bits, and then the slaves.

```
input, output         a data bit
detected, active      the slave answers; it exchanges data
peripheral_fault      it reports one
codes                 its ID2, ID1, I/O and ID codes, ID2 highest
parameter             its four parameter bits (writable)
projected             it is expected (writable, saved)
projected_codes       its expected codes (writable, saved)
projected_parameter   its first parameter (writable, saved)
```

Those of the network can be written, but for the first two:

```
flags                 the master's state, or one bit of it
result                how the last command ended
stop_data_exchange    faults inputs; only safe values are sent
offline               resets the slaves, and leaves them alone
configuration_mode    0 is protected mode (saved)
block_auto_address    new slaves are given no address (saved)
store_configuration   projects the active slaves
store_parameters      projects their parameters
reset_slave           resets the slave with this address
old_address           the slave that is to move
new_address           moves it there
```

The bits of "flags":

```
0  slaves are as projected         6  power has failed
1  a slave has address 0           7  offline
2  auto-addressing is possible     8  data exchange is stopped
3  and just one slave is missing   9  held offline
4  configuration mode             10  auto-addressing is blocked
5  normal operation               11  no peripheral fault
```

"result" is exception 04 during a command. Then it is, in hex: 00, done; 21, refused or
unanswered; 22, no such slave; 23 or 24, address 0 or the new address is taken; 25, 26 or 27,
an address could not be deleted, set or stored.

# SEE ALSO

*rtuio.conf*(5), and gateways.md in /usr/share/doc/rtuio.
