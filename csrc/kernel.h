/* The inner loops, which exist once in plain C and once for each faster instruction set. */
#ifndef RX_KERNEL_H
#define RX_KERNEL_H

#include <stddef.h>

enum {
    RX_LANES = 8,    /* a row's length is a multiple of twice this */
    RX_MAX_ROW_LENGTH = 512,
    RX_ROW_SUMS = 8, /* dot products for each row */
    RX_FIR_STEP = 64 /* `fir` rounds its count up to this, so its buffers must have the room */
};

/* Each loop gives an element the same arithmetic wherever it falls in a call. That is what makes
   the receiver's output independent, to the bit, of how its input is cut into blocks. */
typedef struct {
    const char *name;

    /* Folds each row in two, and takes dot products with both of its symmetric parts:
           sums[r][s] = sum over n < row_length / 2 of
                        (rows[r][n] +- rows[r][row_length - 1 - n]) * taps[n / 8][s][n % 8]
       with + for the first half of the sums, and - for the second. */
    void (*dot_rows)(const float *rows, size_t row_count, size_t row_length, const float *taps,
                     float *sums);

    /* out[i] = sum over k of in[i + k] * taps[k] */
    void (*fir)(const float *in, size_t count, const float *taps, size_t tap_count, float *out);

    /* Applies rx_narrow to each sample. `in` need not be aligned. */
    void (*narrow)(const void *in, size_t count, float *out);
} rx_kernel;

extern const rx_kernel rx_kernel_portable;

/* NULL where the compiler or this CPU lacks AVX2 and FMA. */
const rx_kernel *rx_kernel_avx2(void);

#define RX_NARROW_LIMIT_V 1e38

/* Double to float, such that what was finite stays finite and what was not becomes NaN. */
static inline float rx_narrow(double volts)
{
    double limited = volts < RX_NARROW_LIMIT_V ? volts : RX_NARROW_LIMIT_V;
    limited = limited > -RX_NARROW_LIMIT_V ? limited : -RX_NARROW_LIMIT_V;
    return (float)(limited + (volts - volts));
}

#endif
