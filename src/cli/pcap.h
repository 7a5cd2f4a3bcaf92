/*
 * A capture file whose frames Wireshark and tshark decode as Modbus RTU, with no setting needed.
 * The file is the caller's.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* These return NULL or false with the cause in errno. Each frame is flushed. */
FILE *pcap_create(const char *path);
struct pcap_record {
    int64_t time_us;
    bool is_request;
    bool is_mbap;         /* or else RTU */
    unsigned master_port; /* tells the masters apart */
};

bool pcap_write(FILE *file, struct pcap_record record, const uint8_t *frame, size_t length);
