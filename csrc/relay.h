/* From readings to the track relay. */
#ifndef RX_RELAY_H
#define RX_RELAY_H

#include "demodulator.h"

/* Waits for a condition to hold at so many points in a row. */
typedef struct {
    int points, left;
} rx_wait;

typedef struct {
    double pickup_v, drop_v;
    rx_wait settle, prove, prove_weak;
    bool level_high, up;
} rx_relay;

void rx_relay_init(rx_relay *self, double pickup_v, double drop_v, double point_rate_hz);

/* Writes 1 for each reading at which the relay is up (track clear), and 0 for the others. */
void rx_relay_drive(rx_relay *self, const rx_readings *readings, unsigned char *restrict up);

#endif
