/* Cuts the input into whole rows, and passes them down the chain in batches that stay in cache. */
#include "receiver.h"

#include "relay.h"

#include <stdlib.h>

enum { STAGING_SAMPLES = 4 * RX_MAX_ROW_LENGTH };

struct rx_receiver {
    rx_downconverter downconverter;
    rx_baseband baseband;
    rx_demodulator demodulator;
    rx_relay relay;

    /* Samples with gaps between them, and between calls the start of an unfinished row. A double
       holds a sample of any type exactly. */
    double staging[STAGING_SAMPLES];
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

/* Takes the whole rows in a block without gaps, and returns how many samples that was. */
static size_t take_rows(rx_receiver *self, rx_block block, rx_trace *trace)
{
    const size_t length = self->downconverter.row_length;
    size_t taken = 0;
    while (block.count - taken >= length && !self->failed) {
        const size_t room = RX_BATCH - self->baseband.count;
        const size_t count = smaller((block.count - taken) / length, room) * length;
        if (!rx_downconvert(&self->downconverter, rx_slice(block, taken, count), &self->baseband))
            self->failed = true;
        taken += count;
        if (self->baseband.count > RX_BATCH - RX_FIR_STEP)
            give_points(self, trace);
    }
    return taken;
}

static rx_block staged_block(const rx_receiver *self)
{
    return (rx_block){(const char *)self->staging, self->staged, sizeof(double), RX_FLOAT64, 0};
}

/* Adds the block to the staging, and takes the rows that are then whole. */
static void stage(rx_receiver *self, rx_block block, rx_trace *trace)
{
    double *end = self->staging + self->staged;
    for (size_t i = 0; i < block.count; i++)
        end[i] = rx_volts(block, i);
    self->staged += block.count;

    const size_t taken = take_rows(self, staged_block(self), trace);
    self->staged -= taken;
    memmove(self->staging, self->staging + taken, self->staged * sizeof(double));
}

bool rx_process(rx_receiver *self, rx_block block, rx_trace trace)
{
    const size_t length = self->downconverter.row_length;
    const bool in_place = block.stride_bytes == (ptrdiff_t)rx_sample_bytes(block.type);
    /* A whole number of rows, so that the staging is empty after each full load. */
    const size_t load = in_place ? length : STAGING_SAMPLES / length * length;

    size_t done = 0;
    while (done < block.count && !self->failed) {
        const size_t left = block.count - done;
        if (in_place && self->staged == 0 && left >= length) {
            done += take_rows(self, rx_slice(block, done, left), &trace);
        } else {
            const size_t count = smaller(left, load - self->staged);
            stage(self, rx_slice(block, done, count), &trace);
            done += count;
        }
    }
    self->samples_taken += (int64_t)block.count;

    /* The unfinished row has met no filter yet, but a bad sample in it is this call's error. */
    const size_t unseen = smaller(self->staged, block.count);
    if (!rx_all_finite(rx_slice(staged_block(self), self->staged - unseen, unseen)))
        self->failed = true;

    if (self->baseband.count > 0 && !self->failed)
        give_points(self, &trace);
    return !self->failed;
}
