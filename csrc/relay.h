/* From readings to the track relay. */
#ifndef RX_RELAY_H
#define RX_RELAY_H

#include "demodulator.h"

typedef struct {
    double pickup_v, drop_v;
    int settle_points, prove_points; /* the two waits before a pick-up */
    int settle_left, prove_left;
    bool level_high, up;
} rx_relay;

void rx_relay_init(rx_relay *self, double pickup_v, double drop_v, double point_rate_hz);

/* True while the relay is up: track clear. */
bool rx_relay_step(rx_relay *self, const rx_reading *reading);

#endif
