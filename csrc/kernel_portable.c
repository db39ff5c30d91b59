/* Plain C, with independent lanes so that a compiler can vectorise it without reordering sums. */
#include "kernel.h"

#include <string.h>

enum { GROUP = RX_ROW_SUMS * RX_LANES };

static void dot_rows(const float *rows, size_t row_count, size_t row_length, const float *taps,
                     float *sums)
{
    for (size_t r = 0; r < row_count; r++, rows += row_length) {
        for (size_t s = 0; s < RX_ROW_SUMS; s += 2) {
            float re[RX_LANES] = {0}, im[RX_LANES] = {0};
            const float *tap = taps + s * RX_LANES;
            for (const float *x = rows; x < rows + row_length; x += RX_LANES) {
                const float *group = tap + (size_t)(x - rows) / RX_LANES * GROUP;
                for (size_t lane = 0; lane < RX_LANES; lane++) {
                    re[lane] += x[lane] * group[lane];
                    im[lane] += x[lane] * group[RX_LANES + lane];
                }
            }
            float re_sum = 0, im_sum = 0;
            for (size_t lane = 0; lane < RX_LANES; lane++) {
                re_sum += re[lane];
                im_sum += im[lane];
            }
            *sums++ = re_sum;
            *sums++ = im_sum;
        }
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
