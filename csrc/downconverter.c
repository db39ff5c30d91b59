#include "downconverter.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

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

static void design_row_taps(rx_downconverter *self, double radians_per_sample)
{
    const size_t length = self->row_length;
    for (size_t n = 0; n < length; n++) {
        float *group = self->row_taps + n / RX_LANES * RX_ROW_SUMS * RX_LANES + n % RX_LANES;
        for (size_t piece = 0; piece < RX_BOXCARS; piece++) {
            const size_t age = piece * length + (length - 1 - n);
            const double tap = boxcar_cascade_tap(length, age);
            const double angle = radians_per_sample * (double)age;
            group[2 * piece * RX_LANES] = (float)(tap * cos(angle));
            group[(2 * piece + 1) * RX_LANES] = (float)(tap * sin(angle));
        }
    }
}

void rx_downconverter_init(rx_downconverter *self, const rx_kernel *kernel, double carrier_hz,
                           double sample_rate_hz)
{
    const size_t most = (size_t)(sample_rate_hz / RX_MIN_BASEBAND_HZ);
    self->kernel = kernel;
    self->rows_per_output = (most + RX_MAX_ROW_LENGTH - 1) / RX_MAX_ROW_LENGTH;
    self->row_length = most / self->rows_per_output / RX_LANES * RX_LANES;
    self->rows_to_output = self->rows_per_output;

    const double radians_per_sample = 2 * RX_PI * carrier_hz / sample_rate_hz;
    self->row_taps = self->row_tap_storage;
    while ((uintptr_t)self->row_taps % 64)
        self->row_taps++;
    design_row_taps(self, radians_per_sample);

    const double radians_per_row = radians_per_sample * (double)self->row_length;
    /* Mixing down keeps half of the peak, which is the rms over the root of two. */
    self->oscillator = (rx_complex){sqrt(2), 0};
    self->oscillator_step = (rx_complex){cos(radians_per_row), -sin(radians_per_row)};

    for (size_t age = 0; age < RX_BOXCARS * self->rows_per_output; age++)
        self->output_taps[age] = boxcar_cascade_tap(self->rows_per_output, age);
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

/* The first stage's output for the row whose sums are at `newest`. */
static inline rx_complex join_pieces(float (*newest)[RX_ROW_SUMS])
{
    rx_complex sum = {0, 0};
    for (int piece = 0; piece < RX_BOXCARS; piece++) {
        sum.re += newest[-piece][2 * piece];
        sum.im += newest[-piece][2 * piece + 1];
    }
    return sum;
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

bool rx_downconvert(rx_downconverter *self, const float *rows, size_t row_count, rx_baseband *out)
{
    float(*sums)[RX_ROW_SUMS] = self->row_sums + (RX_BOXCARS - 1);
    self->kernel->dot_rows(rows, row_count, self->row_length, self->row_taps, (float *)sums);

    /* In double precision, a year of rounding changes its amplitude by less than 0.02 %. */
    rx_complex oscillator = self->oscillator;
    for (size_t r = 0; r < row_count; r++) {
        const rx_complex band = join_pieces(sums + r);
        /* A piece's taps add up to less than one, so finite samples cannot overflow its sum, and
           any other sample poisons it, even through a zero tap. The input needs no second read. */
        if (!isfinite(band.re + band.im))
            return false;

        rx_complex sample = multiply(band, oscillator);
        oscillator = multiply(oscillator, self->oscillator_step);
        if (self->rows_per_output == 1 || decimate(self, &sample)) {
            out->re[out->count] = confine(sample.re);
            out->im[out->count++] = confine(sample.im);
        }
    }
    self->oscillator = oscillator;
    memmove(self->row_sums, self->row_sums + row_count, (RX_BOXCARS - 1) * sizeof *sums);
    return true;
}
