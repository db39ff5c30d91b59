/* Cuts the input into whole rows, and passes them down the chain in batches that stay in cache. */
#include "receiver.h"

#include "relay.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { STAGING_SAMPLES = 4 * RX_MAX_ROW_LENGTH };

struct rx_receiver {
    rx_downconverter downconverter;
    rx_baseband baseband;
    rx_demodulator demodulator;
    rx_relay relay;

    /* Samples that cannot be read in place, and between calls the start of an unfinished row. */
    float staging[STAGING_SAMPLES];
    size_t staged;

    double sample_rate_hz;
    int64_t samples_per_point, samples_taken, points_given;
    bool failed;
};

rx_receiver *rx_create(const rx_settings *settings, const rx_kernel *kernel)
{
    const double rate_hz = settings->sample_rate_hz;
    if (!(rate_hz >= RX_MIN_SAMPLE_RATE_HZ && rate_hz <= RX_MAX_SAMPLE_RATE_HZ))
        return NULL;
    rx_receiver *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;

    rx_downconverter_init(&self->downconverter, kernel, settings->carrier_hz, rate_hz);
    const size_t decimation = self->downconverter.row_length * self->downconverter.rows_per_output;
    rx_demodulator_init(&self->demodulator, kernel, rate_hz / (double)decimation);
    rx_relay_init(&self->relay, settings->pickup_v, settings->drop_v,
                  self->demodulator.point_rate_hz);
    self->sample_rate_hz = rate_hz;
    self->samples_per_point = (int64_t)decimation * RX_BASEBAND_PER_POINT;
    return self;
}

void rx_destroy(rx_receiver *self)
{
    free(self);
}

size_t rx_point_count(const rx_receiver *self, size_t sample_count)
{
    const int64_t left_over = self->samples_taken % self->samples_per_point;
    return (size_t)((left_over + (int64_t)sample_count) / self->samples_per_point);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Turns the baseband gathered so far into points, and moves `trace` past them. */
static void give_points(rx_receiver *self, rx_trace *trace)
{
    rx_readings readings;
    rx_demodulate(&self->demodulator, &self->baseband, &readings);
    self->baseband.count = 0;
    for (size_t i = 0; i < readings.count; i++) {
        const int64_t newest_sample = ++self->points_given * self->samples_per_point - 1;
        *trace->time_s++ = (double)newest_sample / self->sample_rate_hz;
        *trace->level_v++ = readings.level_v[i];
        *trace->deviation_hz++ = readings.deviation_hz[i];
    }
    rx_relay_drive(&self->relay, &readings, trace->relay);
    trace->relay += readings.count;
}

/* Takes the whole rows among `count` samples, and returns how many samples that was. */
static size_t take_rows(rx_receiver *self, const float *samples, size_t count, rx_trace *trace)
{
    const size_t length = self->downconverter.row_length;
    size_t taken = 0;
    while (count - taken >= length && !self->failed) {
        const size_t rows = smaller((count - taken) / length, RX_BATCH - self->baseband.count);
        if (!rx_downconvert(&self->downconverter, samples + taken, rows, &self->baseband))
            self->failed = true;
        taken += rows * length;
        if (self->baseband.count > RX_BATCH - RX_FIR_STEP)
            give_points(self, trace);
    }
    return taken;
}

/* Copies samples `start` to `start + count` of the block, as floats, to the end of the staging. */
static void stage(rx_receiver *self, const rx_block *block, size_t start, size_t count)
{
    const ptrdiff_t stride = block->stride_bytes;
    const char *from = (const char *)block->first + (ptrdiff_t)start * stride;
    const rx_kernel *kernel = self->downconverter.kernel;
    float *to = self->staging + self->staged;
    self->staged += count;

    if (block->type == RX_FLOAT32) {
        for (size_t i = 0; i < count; i++)
            memcpy(to + i, from + (ptrdiff_t)i * stride, sizeof(float));
    } else if (stride == sizeof(double)) {
        kernel->narrow(from, count, to);
    } else {
        for (size_t i = 0; i < count; i++) {
            double volts;
            memcpy(&volts, from + (ptrdiff_t)i * stride, sizeof volts);
            to[i] = rx_narrow(volts);
        }
    }
}

bool rx_process(rx_receiver *self, rx_block block, rx_trace trace)
{
    const size_t length = self->downconverter.row_length;
    const bool in_place = block.type == RX_FLOAT32 && block.stride_bytes == sizeof(float) &&
                          (uintptr_t)block.first % sizeof(float) == 0;
    /* A whole number of rows, so that the staging is empty after each full load. */
    const size_t load = in_place ? length : STAGING_SAMPLES / length * length;

    size_t done = 0;
    while (done < block.count && !self->failed) {
        const size_t left = block.count - done;
        if (in_place && self->staged == 0 && left >= length) {
            done += take_rows(self, (const float *)block.first + done, left, &trace);
            continue;
        }
        const size_t count = smaller(left, load - self->staged);
        stage(self, &block, done, count);
        done += count;
        const size_t taken = take_rows(self, self->staging, self->staged, &trace);
        self->staged -= taken;
        memmove(self->staging, self->staging + taken, self->staged * sizeof(float));
    }
    self->samples_taken += (int64_t)block.count;

    /* The unfinished row has met no filter yet, but a bad sample in it is this call's error. */
    const size_t unseen = smaller(self->staged, block.count);
    if (!rx_all_finite(self->staging + self->staged - unseen, unseen))
        self->failed = true;

    if (self->baseband.count > 0 && !self->failed)
        give_points(self, &trace);
    return !self->failed;
}
