/* From the input, at any rate, to complex baseband at 500 to 1000 Sa/s.

   The anti-alias filter is four boxcars in cascade, each as long as the decimation, so everything
   that would fold onto the carrier meets a fourfold zero. It runs in two stages. The first takes
   one row of input for each output, with taps that are moved up to the carrier and fit in the L1
   cache. The second, needed above 256 kSa/s, decimates the rest of the way. */
#ifndef RX_DOWNCONVERTER_H
#define RX_DOWNCONVERTER_H

#include "kernel.h"

#include <stdbool.h>

#define RX_PI 3.14159265358979323846

enum {
    RX_BOXCARS = RX_ROW_SUMS / 2,
    RX_MIN_BASEBAND_HZ = 500,
    RX_MAX_ROWS_PER_OUTPUT = 40, /* enough for 10 MSa/s */
    RX_BATCH = 512               /* the most rows, or baseband samples, in one call */
};

typedef struct {
    double re, im;
} rx_complex;

/* Scaled so that the magnitude is the carrier's rms voltage. */
typedef struct {
    size_t count;
    float re[RX_BATCH], im[RX_BATCH];
} rx_baseband;

typedef struct {
    const rx_kernel *kernel;
    size_t row_length, rows_per_output;

    float *row_taps; /* points into row_tap_storage, at the start of a cache line */
    float row_tap_storage[RX_ROW_SUMS * RX_MAX_ROW_LENGTH / 2 + 16];
    rx_complex partial_rows[RX_BOXCARS - 1]; /* what past rows add to the next three results */
    rx_complex oscillator, oscillator_step;

    double output_taps[RX_BOXCARS * RX_MAX_ROWS_PER_OUTPUT];
    rx_complex partial_outputs[RX_BOXCARS];
    size_t rows_to_output;
} rx_downconverter;

/* `self` must be zeroed, and must not move afterwards. */
void rx_downconverter_init(rx_downconverter *self, const rx_kernel *kernel, double carrier_hz,
                           double sample_rate_hz);

/* Appends to `out`, which must have room for `row_count` more. False at NaN or infinity. */
bool rx_downconvert(rx_downconverter *self, const float *rows, size_t row_count, rx_baseband *out);

bool rx_all_finite(const float *samples, size_t count);

#endif
