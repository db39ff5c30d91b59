/* The reference track-circuit receiver. Plain C11; one thread at a time for each receiver. */
#ifndef RX_RECEIVER_H
#define RX_RECEIVER_H

#include "kernel.h"

#define RX_MIN_SAMPLE_RATE_HZ 8e3
#define RX_MAX_SAMPLE_RATE_HZ 10e6

typedef struct rx_receiver rx_receiver;

typedef struct {
    double carrier_hz, sample_rate_hz, pickup_v, drop_v;
} rx_settings;

/* The caller's arrays, each with room for rx_point_count elements. */
typedef struct {
    double *time_s, *level_v, *deviation_hz;
    unsigned char *relay;
} rx_trace;

/* NULL if the sample rate is out of range, or there is no memory. Nothing later allocates. */
rx_receiver *rx_create(const rx_settings *settings, const rx_kernel *kernel);

void rx_destroy(rx_receiver *self);

/* How many points the next `sample_count` samples will give. */
size_t rx_point_count(const rx_receiver *self, size_t sample_count);

/* False if this block or an earlier one held NaN or infinity. The trace then means nothing. */
bool rx_process(rx_receiver *self, rx_block block, rx_trace trace);

#endif
