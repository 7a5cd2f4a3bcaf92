/*
 * One handler for each Modbus function; slave.c has the table. A handler either fills in the reply
 * or returns an exception. One that writes runs under the core's lock. The others use only what is
 * published, and run under either lock.
 */
#pragma once

#include "modbus/exchange.h"

/* data_functions.c */
handler handle_read_bits;
handler handle_read_registers;
handler handle_write_coil;
handler handle_write_register;
handler handle_write_coils;
handler handle_write_registers;
handler handle_mask_write;
handler handle_read_write;
handler finish_read_write;

/* Makes a read wait for the writes to its points that are in progress. */
handler prepare_waiting_read;

/* diagnostic_functions.c */
handler handle_exception_status;
handler handle_diagnostics;
handler handle_event_counter;
handler handle_event_log;

/* Whether the PDU is "restart communications", the only request that listen-only mode executes. */
bool request_is_restart(const uint8_t *pdu, size_t length);

/* identity.c */
handler handle_server_id;
handler handle_identification;

/* setup.c */
handler handle_setup;
