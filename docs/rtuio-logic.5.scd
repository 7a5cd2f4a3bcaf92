rtuio-logic(5)

# NAME

rtuio-logic - expressions, interlocks and blocks in rtuio.conf

# DESCRIPTION

```
{ name = "hot";    adapter = "calc"; expression = "temp > 70"; },
{ name = "heater"; adapter = "gpio"; line = "GPIO20"; output = true;
  interlock = "hot || door"; }
```

Logic runs whether or not a master polls. logic.md in /usr/share/doc/rtuio has worked
examples.

# EXPRESSIONS

They have C's operators and precedence, no assignment, and at most 1000 bytes:

```
! ~ - +    * / %    + -    << >>    < <= > >=    == !=
&    ^    |    &&    ||    ?:
```

Every number is a float64, so 7 / 2 is 3.5. Anything but 0 is true. The constants are true,
false and pi. The functions are min, max, sum and avg of any number of arguments; clamp(x, low,
high); pow, hypot and atan2; and abs, sign, round, floor, ceil, trunc, sqrt, exp, log or ln, log2,
log10, sin, cos, tan, asin, acos, atan and tanh. Likely slips, such as 10 < t < 30 or x ^ 2, are
refused. Brackets may nest 32 deep.

A point's name stands for its value. A name with more than letters, digits, \_ and . goes in
quotes: 'tank 1'.

An expression has _no good value_ if any point in it is stale or faulted, or if any step of it is
not finite, as in "sqrt(-1) < 2". The exceptions are good(point), which is 1 or 0, and
value_or(point, x). So write "value_or(temp, 99) > 70", and not "good(temp) && temp > 70". The side
that ?:, && or || skips is no step, so "x != 0 ? 1 / x : 0" is good.

# WHEN LOGIC RUNS

Logic runs once after each event: an exchange with a device, an accepted write request, a watchdog
trip, a timer or a reload. It sees all of the event's changes together, and so do masters.

A circle must pass through an *interlock* or a block that delays: a timer, a total, *pid* or
*demand*. If it passes through no output, that block's result counts 10 ms later, and the whole
circle has no good value while one of its blocks has none. Its timers then begin again at 0.

## What an output's name means

In a block, a *calc* or a *control*, it is the confirmed value: what the hardware has, from a write
that was accepted. A ramp shows where it is. A refused write is never seen.

Outputs that one event switches on or off may be confirmed one by one. No block, *calc* or *control*
takes the mix: it gets its keys as they were before the event, until they are as they will be after
it. So one that depends on a single output never waits for the others, and a master that reads
two such blocks can see one change first. The mix can still get through a circle with no output in
it, through *demand*, or while two such events overlap.

An *interlock* also holds if it is true for values that the hardware may have by now. And it lets
no output start while it would be true for values that other outputs are heading for. So "forward"
and "reverse" can hold each other, even through timers.

## At a start

An output stays safe until its *interlock* and *control* have a result, and so does all that names
it. It takes its start value if the interlock is then false, and that value would not make it true.
It also waits while the outputs that the interlock names get to their own start values. In a circle,
an output that waits counts as safe.

A first reading is awaited until it fails, for at most its *stale_ms* or 3 seconds, whichever is
longer.

If a reload adds an input, timers and steady outputs that name it stay as they are until its first
reading, for up to a second.

# OUTPUTS

*restore*, *control* and *pulse_ms* exclude each other. No key here goes with failsafe = "hold".

*interlock*
	While this is true or has no good value, the output is at its safe value, and a
	write of any other is exception 04. Afterwards it stays safe until it is written again.

	A request is judged by the state that all of it would produce. So one request can reverse a
	motor: the output that it frees is written last. An output whose interlock
	clears only as another one ramps needs "keep".
	What a request has tripped stays safe, even if the request fails.

*interlocked_write*
	"refuse" (the default); or "keep": the write is acknowledged, and takes effect when the
	interlock clears, unless a watchdog trip or a write of the safe value comes first. One
	refusal fails a whole request, so the key is required if a master can write the output
	together with others.

*control*
	The output follows this expression, and is safe while that has no good value. It resumes by
	itself, also after an interlock. A write is exception 02, and the watchdog leaves it alone.
	A reload that removes the key makes the output safe.

*pulse_ms*
	The output returns to *initial* this long after a write has moved it. Repeating the write
	does not extend the pulse. A trip or an interlock ends it. A kept write is dropped if it
	cannot start within *write_timeout_ms* of the interlock's clearing.

*pulse_start*
	"level" (the default); or "edge", for a PLC that repeats its writes: *initial* must
	be written before the next pulse.

# BLOCKS

A block is a point with one of the adapters below. It has no good value while one of its inputs has
none. Its keys are expressions, unless stated.

A block keeps its state across a reload, a crash and a restart of rtuio, but not a reboot or an
upgrade. A variable or a latch keeps its value across all of these with *restore*, and otherwise only
across a reload.

## variable

A value that a master or *rtuio set* writes. It takes the numbers *min*, *max* and *initial*, and
*restore*. The watchdog leaves it alone, so use it for set points. For a command that must end
when the master is lost, use a "sim" point with output = true.

## calc

*expression*
	Its value. *min* and *max* give it a range, and do not clamp it.

## on_delay, off_delay

*input*, *delay_s*
	An on-delay is 1 once its input has been true for that long; a bad input restarts the
	time. An off-delay is 1 until its input has been false or bad for that long,
	and is 0 at first.

	After a restart, an on-delay starts again if it can let an output run, as a purge does, or
	if it depends on an output. Any other has stood still, and goes on.

	An off-delay's input counts as false from when rtuio stopped. But outputs may have stayed on
	through a hang, so the time counts from the new start if the off-delay keeps an output off,
	or if it depends on an output and lets none run. One that both keeps an output off and lets
	one run has no good value from the end of the first count until the end of the second.

## min_times

*input*, *min_on_s*, *min_off_s*
	Follows its input, but stays on and off for at least these times. The off time also runs from
	the first start, from a bad input, and from a restart that finds it on, unless it only
	keeps outputs off. For it to follow an interlock, name that in *input* too.

## hysteresis

*input*, with *on_below* and *off_above*, or with *on_above* and *off_below*
	It is 0 at first, and stays as it is between the two. Should they cross, off wins.

## latch

*set*, *reset*
	It is 1 from when *set* is true until *reset* is, or until 0 is written while *set* is not.
	A key with no good value still acts if it is true whatever the bad points are, as
	"stop || overload" is while *stop* is true. Otherwise the latch keeps its state through a
	fault. So that a dead contact stops a motor for good, write "stop || value_or(overload, 1)".

*wins*
	While both are true: "set" (the default), so that a stuck button defeats no trip, or
	"reset", for a start and stop circuit. The other key does not act while the winner may be true.

*restore*
	True or false. The default is true for a latch that can keep an output off, through any
	expressions, blocks and other outputs, and otherwise false. So a restart clears no trip, and
	starts nothing. A latch must state the key if it may also let an output run, or if it
	clears an interlock.

	Two cases need no key. A lamp, or another output with no interlock, may show a trip that an
	*interlock* reads, if *set* wins. And a start may arm a trip, as in set = "run && !flow", if
	its *reset* wins or its output has an interlock.

	If a latch's saved value is lost, it has no good value until it is written or a key acts.

## totaliser, hours

*input*
	A totaliser adds up this rate. An hours counter runs while it is true. Both are saved, and
	can be preset by a write. They add nothing while rtuio is not running. They move once a second,
	or every 50 ms if other logic names them.

*per*
	The rate's unit of time: "second", "minute", "hour" or "day". Required.

## pid

```
{ name = "heat"; adapter = "pid"; input = "temp";
  set_point = "wanted"; kp = 2.5; ki = 0.05;
  min = 0; max = 100; manual = "by_hand"; }
```

*input*, *set_point*, *kp*, *ki*, *kd*
	The error is the set point less the input. The output is kp x error, plus the integral of
	ki x error, less kd x the input's slope, with time in seconds. So ki is kp / Ti, and kd is
	kp x Td; both are 0 by default.

*min*, *max*
	The output's limits, as numbers. The integral always stays between them. It stops while the
	output is at a limit, while the input is bad and while rtuio is not running.

*action*
	"heating" (the default), or "cooling", where the output rises with the input.

*manual*
	While this is true, the output stays where it is, or where a write puts it. Name the driven
	output's interlock here too, or the integral winds up. Afterwards control goes on from that
	output with no jump, as far as the limits allow. Manual mode, too, needs a good *input*, so
	give it value_or(temp, 0) if the output must be set by hand with a dead sensor, and name
	!good(temp) here.

*step_ms*
	A number: how often it is worked out. Default 100.

A write in either mode moves the integral, so that control goes on from the written value. Unless
ki is 0, the integral also makes up for new gains, so that the output does not jump. Both work only
as far as the limits allow. With limits of 0 and 100 and a kp x error of 25, a write of 5 gives 25
unless *manual* is true.

## demand

The forecast of the billed demand at the end of the interval, in kW. Only the first three keys
are expressions.

*limit*, *power*
	The limit and the meter's reading, in kW.

*sync*
	An interval ends when this rises, or else on time. Without the key, intervals follow the clock, in UTC.

*counter*, *kwh_per_pulse*, *timeout_s*
	In place of *power*: the point that counts the meter's pulses, and what one stands
	for. No pulse for *timeout_s* (default 300; 0 for never) is a fault. Until then a
	broken wire looks like a plant that draws nothing.

*interval_s*, *intervals*
	The billed demand is the mean of that many intervals. Default 300 and 3.

*margin_percent*
	It aims this far below the limit. Default 2.

*settle_s*
	How long the meter takes to show a switched load. Default 5.

The controller sheds ahead. It learns over some hours how much the load that cannot be shed
varies, and keeps room for that load to rise before the billed intervals are over. So a restless
plant has loads off while the forecast is still under the limit, and a steady one does not. A
rise far beyond those that it has seen can still pass the limit.

A restart of rtuio keeps the intervals; a reboot does not. The energy of the time between is
estimated from the last power, and an interval with more than 2 % of such time does not count for
NAME.billed or NAME.peak.

A controller brings these points:

```
NAME.billed       the demand over the last whole intervals
NAME.peak         the highest of those; saved, and reset by any write
NAME.peak_time    when that was, in seconds since 1970
NAME.blind        1 while the meter or the limit has no good value
NAME.overloaded   1 while shedding everything would not be enough
```

## load

1 while the load may run; give it to an output's *control*. Its keys are not expressions.

*controller*, *priority*, *size_kw*
	The lowest priority is shed first, and comes back last. Of equal ones, the later in
	the config is lower.

*min_on_s*, *min_off_s*
	Default 60. The off time also runs from the start. A restart, or a stall of some seconds,
	switches a running load off and starts its off time. A load that was off keeps the time that
	it has waited.

*max_off_s*
	After this long it runs for *min_on_s*, and at least a minute, even above the limit.
	Default 0, for no such time.

*no_reading*
	What it does while the controller is blind: "off" (the default), "on" or "hold".

# JSON

In *status* and *get*, a point with logic has "expressions", each with its "key", "text",
"with_values" and "value". "held_by" lists the parts of an interlock that hold it, and "note"
says what a block is doing.

# SEE ALSO

*rtuio*(8), *rtuio.conf*(5)
