/* Plain C, with independent lanes so that a compiler can vectorise it without reordering sums. */
#include "kernel.h"

#include <string.h>

enum { HALF_OF_SUMS = RX_ROW_SUMS / 2 };

/* The dot products with one symmetric part of a row: the even for `sign` 1, the odd for -1. */
static void dot_part(const float *row, size_t length, float sign, const float *taps, float *sums)
{
    float part[RX_MAX_ROW_LENGTH / 2];
    for (size_t n = 0; n < length / 2; n++)
        part[n] = row[n] + sign * row[length - 1 - n];

    float lanes[HALF_OF_SUMS][RX_LANES] = {{0}};
    for (size_t n = 0; n < length / 2; n += RX_LANES)
        for (size_t s = 0; s < HALF_OF_SUMS; s++)
            for (size_t lane = 0; lane < RX_LANES; lane++)
                lanes[s][lane] += part[n + lane] * taps[n * RX_ROW_SUMS + s * RX_LANES + lane];

    for (size_t s = 0; s < HALF_OF_SUMS; s++) {
        sums[s] = 0;
        for (size_t lane = 0; lane < RX_LANES; lane++)
            sums[s] += lanes[s][lane];
    }
}

static void dot_rows(const float *rows, size_t row_count, size_t row_length, const float *taps,
                     float *sums)
{
    for (size_t r = 0; r < row_count; r++, rows += row_length, sums += RX_ROW_SUMS) {
        dot_part(rows, row_length, 1, taps, sums);
        dot_part(rows, row_length, -1, taps + HALF_OF_SUMS * RX_LANES, sums + HALF_OF_SUMS);
    }
}

static void fir(const float *in, size_t count, const float *taps, size_t tap_count, float *out)
{
    for (size_t i = 0; i < count; i += RX_FIR_STEP) {
        float sum[RX_FIR_STEP] = {0};
        for (size_t k = 0; k < tap_count; k++)
            for (size_t lane = 0; lane < RX_FIR_STEP; lane++)
                sum[lane] += in[i + k + lane] * taps[k];
        memcpy(out + i, sum, sizeof sum);
    }
}

static void narrow(const void *in, size_t count, float *out)
{
    for (size_t i = 0; i < count; i++) {
        double volts;
        memcpy(&volts, (const char *)in + i * sizeof volts, sizeof volts);
        out[i] = rx_narrow(volts);
    }
}

const rx_kernel rx_kernel_portable = {"portable", dot_rows, fir, narrow};
