/* Plain C, with independent lanes so that a compiler can vectorise it without reordering sums. */
#include "kernel.h"

/* The row in volts. It is read in order, so that the CPU's prefetcher keeps ahead. */
static inline void load_row_of(rx_sample_type type, rx_block row, float *volts)
{
    row.type = type;
    row.stride_bytes = (ptrdiff_t)rx_sample_bytes(type);
    for (size_t n = 0; n < row.count; n++)
        volts[n] = (float)rx_volts(row, n);
}

static void load_row(rx_block row, float *volts)
{
    if (row.type == RX_FLOAT32)
        load_row_of(RX_FLOAT32, row, volts);
    else if (row.type == RX_FLOAT64)
        load_row_of(RX_FLOAT64, row, volts);
    else
        load_row_of(RX_INT16, row, volts);
}

static void dot_part(const float *values, size_t count, const rx_row_taps *taps, size_t part,
                     float *sums)
{
    float lanes[RX_PART_SUMS][RX_LANES] = {{0}};
    for (size_t n = 0; n < count; n += RX_LANES, taps++)
        for (size_t s = 0; s < RX_PART_SUMS; s++)
            for (size_t lane = 0; lane < RX_LANES; lane++)
                lanes[s][lane] += values[n + lane] * taps->taps[s][part][lane];

    for (size_t s = 0; s < RX_PART_SUMS; s++) {
        sums[s] = 0;
        for (size_t lane = 0; lane < RX_LANES; lane++)
            sums[s] += lanes[s][lane];
    }
}

static void dot_rows(rx_block rows, size_t length, const rx_row_taps *taps, float *sums)
{
    for (size_t start = 0; start < rows.count; start += length, sums += RX_ROW_SUMS) {
        float volts[RX_MAX_ROW_LENGTH], even[RX_MAX_ROW_LENGTH / 2], odd[RX_MAX_ROW_LENGTH / 2];
        load_row(rx_slice(rows, start, length), volts);
        for (size_t n = 0; n < length / 2; n++) {
            even[n] = volts[n] + volts[length - 1 - n];
            odd[n] = volts[n] - volts[length - 1 - n];
        }
        dot_part(even, length / 2, taps, 0, sums);
        dot_part(odd, length / 2, taps, 1, sums + RX_PART_SUMS);
    }
}

static void fir(const float *in, size_t count, const rx_filter *filter, float *out)
{
    for (size_t i = 0; i < count; i += RX_FIR_STEP) {
        float sum[RX_FIR_STEP] = {0};
        for (size_t k = 0; k < filter->count; k++)
            for (size_t lane = 0; lane < RX_FIR_STEP; lane++)
                sum[lane] += in[i + k + lane] * filter->taps[k];
        memcpy(out + i, sum, sizeof sum);
    }
}

static void slide(const float *in, size_t count, const rx_window *window, float *mean, float *tone)
{
    for (size_t i = 0; i < count; i += RX_FIR_STEP) {
        float sum[RX_FIR_STEP] = {0}, re[RX_FIR_STEP] = {0}, im[RX_FIR_STEP] = {0};
        for (size_t k = 0; 2 * k < window->length; k++) {
            const float *older = in + i + k, *newer = in + i + window->length - 1 - k;
            for (size_t lane = 0; lane < RX_FIR_STEP; lane++) {
                sum[lane] += (older[lane] + newer[lane]) * window->mean[k];
                re[lane] += (older[lane] + newer[lane]) * window->cos[k];
                im[lane] += (older[lane] - newer[lane]) * window->sin[k];
            }
        }
        for (size_t lane = 0; lane < RX_FIR_STEP; lane++) {
            mean[i + lane] = sum[lane];
            tone[i + lane] = sqrtf(re[lane] * re[lane] + im[lane] * im[lane]);
        }
    }
}

const rx_kernel rx_kernel_portable = {"portable", dot_rows, fir, slide};
