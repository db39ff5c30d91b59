#include "downconverter.h"

#include <float.h>

/* Between these, the squares and products taken later neither overflow nor go denormal. */
#define FLOOR_V 1e-9
#define CEILING_V 1e6

/* Tap `index` of four cascaded boxcars of `length`, with unit gain: a discrete cubic B-spline. */
static double boxcar_cascade_tap(size_t length, size_t index)
{
    static const double signed_binomial[RX_BOXCARS] = {1, -4, 6, -4};
    double sum = 0;
    for (size_t k = 0; k < RX_BOXCARS && k * length <= index; k++) {
        const double n = (double)(index - k * length);
        sum += signed_binomial[k] * (n + 1) * (n + 2) * (n + 3) / 6;
    }
    return sum / pow((double)length, RX_BOXCARS);
}

/* The same, delayed by a sample and a half so that it is symmetric about the middle of its rows. */
static double centred_tap(size_t length, size_t index)
{
    const double newer = index >= 1 ? boxcar_cascade_tap(length, index - 1) : 0;
    const double older = index >= 2 ? boxcar_cascade_tap(length, index - 2) : 0;
    return (newer + older) / 2;
}

/* The filter spans four rows, and its last two pieces mirror its first two. So each row needs only
   the even and the odd part of those two, over half its length: half the multiplications. */
enum { EVEN_RE = 0, ODD_IM = 2, EVEN_IM = 4, ODD_RE = 6 }; /* a row's sums; add the piece, 0 or 1 */

static void set_row_tap(rx_row_taps *taps, size_t n, size_t sum, double value)
{
    taps[n / RX_LANES].taps[sum % RX_PART_SUMS][sum / RX_PART_SUMS][n % RX_LANES] = (float)value;
}

static void design_row_taps(rx_downconverter *self, double radians_per_sample)
{
    const size_t length = self->row_length;
    for (size_t n = 0; n < length / 2; n++) {
        const double angle = radians_per_sample * ((double)(length - 1) / 2 - (double)n);
        for (size_t piece = 0; piece < 2; piece++) {
            const double front = centred_tap(length, piece * length + length - 1 - n);
            const double back = centred_tap(length, piece * length + n);
            const double even = (front + back) / 2, odd = (front - back) / 2;
            set_row_tap(self->row_taps, n, EVEN_RE + piece, even * cos(angle));
            set_row_tap(self->row_taps, n, EVEN_IM + piece, even * sin(angle));
            set_row_tap(self->row_taps, n, ODD_RE + piece, odd * cos(angle));
            set_row_tap(self->row_taps, n, ODD_IM + piece, odd * sin(angle));
        }
    }
}

void rx_downconverter_init(rx_downconverter *self, const rx_kernel *kernel, double carrier_hz,
                           double sample_rate_hz)
{
    const size_t most = (size_t)(sample_rate_hz / RX_MIN_BASEBAND_HZ);
    self->kernel = kernel;
    self->rows_per_output = (most + RX_MAX_ROW_LENGTH - 1) / RX_MAX_ROW_LENGTH;
    self->row_length = most / self->rows_per_output / (2 * RX_LANES) * (2 * RX_LANES);
    self->rows_to_output = self->rows_per_output;

    const double radians_per_sample = 2 * RX_PI * carrier_hz / sample_rate_hz;
    char *storage = (char *)self->row_tap_storage;
    self->row_taps = (rx_row_taps *)(storage + (64 - (uintptr_t)storage % 64));
    design_row_taps(self, radians_per_sample);

    const double radians_per_row = radians_per_sample * (double)self->row_length;
    /* Mixing down keeps half of the peak, which is the rms over the root of two. */
    self->oscillator = (rx_complex){sqrt(2), 0};
    self->oscillator_step = (rx_complex){cos(radians_per_row), -sin(radians_per_row)};

    for (size_t age = 0; age < RX_BOXCARS * self->rows_per_output; age++)
        self->output_taps[age] = boxcar_cascade_tap(self->rows_per_output, age);
}

static inline rx_complex add(rx_complex a, rx_complex b)
{
    return (rx_complex){a.re + b.re, a.im + b.im};
}

static inline rx_complex subtract(rx_complex a, rx_complex b)
{
    return (rx_complex){a.re - b.re, a.im - b.im};
}

static inline rx_complex multiply(rx_complex a, rx_complex b)
{
    return (rx_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline float confine(double volts)
{
    if (fabs(volts) < FLOOR_V)
        return 0;
    return (float)(fabs(volts) > CEILING_V ? copysign(CEILING_V, volts) : volts);
}

/* The first stage. Mixes a row's four pieces down, and returns the result that they complete. */
static inline rx_complex join_pieces(const float *sums, rx_complex oscillator, rx_complex *partial)
{
    rx_complex pieces[RX_BOXCARS];
    for (size_t piece = 0; piece < 2; piece++) {
        const rx_complex even = {sums[EVEN_RE + piece], sums[EVEN_IM + piece]};
        const rx_complex odd = {sums[ODD_RE + piece], sums[ODD_IM + piece]};
        pieces[piece] = multiply(add(even, odd), oscillator);
        pieces[RX_BOXCARS - 1 - piece] = multiply(subtract(even, odd), oscillator);
    }
    const rx_complex result = add(partial[0], pieces[0]);
    partial[0] = add(partial[1], pieces[1]);
    partial[1] = add(partial[2], pieces[2]);
    partial[2] = pieces[3];
    return result;
}

/* The second stage. True when `sample` has completed an output, which then replaces it. */
static inline bool decimate(rx_downconverter *self, rx_complex *sample)
{
    rx_complex *partial = self->partial_outputs;
    const double *tap = self->output_taps + --self->rows_to_output;
    for (size_t piece = 0; piece < RX_BOXCARS; piece++) {
        partial[piece].re += sample->re * tap[piece * self->rows_per_output];
        partial[piece].im += sample->im * tap[piece * self->rows_per_output];
    }
    if (self->rows_to_output > 0)
        return false;

    *sample = partial[0];
    for (size_t piece = 1; piece < RX_BOXCARS; piece++)
        partial[piece - 1] = partial[piece];
    partial[RX_BOXCARS - 1] = (rx_complex){0, 0};
    self->rows_to_output = self->rows_per_output;
    return true;
}

bool rx_downconvert(rx_downconverter *self, rx_block rows, rx_baseband *out)
{
    static const float overloaded[RX_ROW_SUMS] = {[EVEN_RE + 1] = FLT_MAX};
    float row_sums[RX_BATCH * RX_ROW_SUMS];
    const size_t length = self->row_length, row_count = rows.count / length;
    self->kernel->dot_rows(rows, length, self->row_taps, row_sums);

    /* In double precision, a year of rounding changes its amplitude by less than 0.02 %. */
    rx_complex oscillator = self->oscillator;
    for (size_t r = 0; r < row_count; r++) {
        const float *sums = row_sums + r * RX_ROW_SUMS;
        /* NaN and infinity poison every sum, even through a zero tap, so sound input needs no
           second read. Huge finite samples also overflow, as floats or when folded. */
        if (!isfinite(sums[EVEN_RE] + sums[ODD_RE])) {
            if (!rx_all_finite(rx_slice(rows, r * length, length)))
                return false;
            sums = overloaded;
        }

        rx_complex sample = join_pieces(sums, oscillator, self->partial_rows);
        oscillator = multiply(oscillator, self->oscillator_step);
        if (self->rows_per_output == 1 || decimate(self, &sample)) {
            out->re[out->count] = confine(sample.re);
            out->im[out->count++] = confine(sample.im);
        }
    }
    self->oscillator = oscillator;
    return true;
}
