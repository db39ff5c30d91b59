/* Runs every kernel through awkward rates, blocks and values, for the sanitizers: see check.sh.
   Every buffer is allocated at its exact size, so that a step past its end is caught. */
#include "receiver.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

enum { MAX_POINTS = 2048 };

#define VOLTS_PER_COUNT 3e-5f

typedef struct {
    size_t count;
    double time_s[MAX_POINTS], level_v[MAX_POINTS], deviation_hz[MAX_POINTS];
    unsigned char relay[MAX_POINTS];
    bool finite;
} outcome;

typedef struct {
    const rx_kernel *kernel;
    double rate_hz;
    const float *volts;
    size_t count;
} stream;

/* How a stream is cut into blocks, and laid out in memory. */
typedef struct {
    size_t block_length;
    rx_sample_type type;
    ptrdiff_t stride_bytes;
    size_t misalignment_bytes;
} layout;

static const layout layouts[] = {
    {(size_t)-1, RX_FLOAT32, 4, 0}, {7, RX_FLOAT32, 4, 0},      {4999, RX_FLOAT32, 4, 0},
    {4999, RX_FLOAT32, 4, 1},       {4999, RX_FLOAT32, -12, 0}, {4999, RX_FLOAT64, 8, 3},
    {333, RX_FLOAT64, -16, 0},      {4999, RX_INT16, 2, 1},     {333, RX_INT16, -4, 0},
};

static void fail(const char *condition, int line)
{
    fprintf(stderr, "check.c:%d: failed: %s\n", line, condition);
    exit(EXIT_FAILURE);
}

static void *allocate(size_t bytes)
{
    void *memory = malloc(bytes ? bytes : 1);
    REQUIRE(memory);
    return memory;
}

static void feed(rx_receiver *receiver, const float *volts, size_t count, layout how, outcome *out)
{
    const size_t size = rx_sample_bytes(how.type);
    const size_t span = (count - 1) * (size_t)labs((long)how.stride_bytes);
    char *memory = allocate(how.misalignment_bytes + span + size);
    char *first = memory + how.misalignment_bytes + (how.stride_bytes < 0 ? span : 0);
    for (size_t i = 0; i < count; i++) {
        void *sample = first + (ptrdiff_t)i * how.stride_bytes;
        if (how.type == RX_FLOAT32)
            memcpy(sample, &volts[i], size);
        else if (how.type == RX_FLOAT64)
            memcpy(sample, &(double){volts[i]}, size);
        else
            memcpy(sample, &(int16_t){(int16_t)lrintf(volts[i] / VOLTS_PER_COUNT)}, size);
    }

    const size_t points = rx_point_count(receiver, count), bytes = points * sizeof(double);
    REQUIRE(out->count + points <= MAX_POINTS);
    const rx_trace trace = {allocate(bytes), allocate(bytes), allocate(bytes), allocate(points)};
    const rx_block block = {first, count, how.stride_bytes, how.type, VOLTS_PER_COUNT};
    out->finite = rx_process(receiver, block, trace);
    memcpy(out->time_s + out->count, trace.time_s, bytes);
    memcpy(out->level_v + out->count, trace.level_v, bytes);
    memcpy(out->deviation_hz + out->count, trace.deviation_hz, bytes);
    memcpy(out->relay + out->count, trace.relay, points);
    out->count += points;

    free(trace.time_s);
    free(trace.level_v);
    free(trace.deviation_hz);
    free(trace.relay);
    free(memory);
}

static void receive(stream in, layout how, outcome *out)
{
    rx_receiver *receiver = rx_create(&(rx_settings){2040, in.rate_hz, 0.205, 0.175}, in.kernel);
    REQUIRE(receiver);
    memset(out, 0, sizeof *out);
    for (size_t done = 0, length; done < in.count; done += length) {
        length = in.count - done < how.block_length ? in.count - done : how.block_length;
        feed(receiver, in.volts + done, length, how, out);
    }
    rx_destroy(receiver);
}

/* A 500 mV carrier with the occupancy tone, in whole counts so that every type can hold it. */
static float *clear_track(double rate_hz, size_t count)
{
    float *volts = allocate(count * sizeof(float));
    for (size_t i = 0; i < count; i++) {
        const double radians_per_hz = 8 * atan(1) * (double)i / rate_hz;
        const double tone = 5 / 25.68 * sin(25.68 * radians_per_hz);
        const double exact_v = sqrt(0.5) * cos(2040 * radians_per_hz + tone);
        volts[i] = (float)lrint(exact_v / VOLTS_PER_COUNT) * VOLTS_PER_COUNT;
    }
    return volts;
}

static void check_rate(const rx_kernel *kernel, double rate_hz)
{
    static outcome whole, other;
    /* At the lower rates, long enough to fill a batch. */
    const size_t count = (size_t)(rate_hz * (rate_hz < 1e5 ? 2.5 : 0.35));
    float *volts = clear_track(rate_hz, count);
    const stream in = {kernel, rate_hz, volts, count};

    receive(in, layouts[0], &whole);
    const size_t last = whole.count - 1;
    REQUIRE(whole.finite && !whole.relay[0] && whole.relay[last]);
    REQUIRE(fabs(whole.level_v[last] - 0.5) < 0.005 && fabs(whole.deviation_hz[last] - 5) < 0.25);

    receive((stream){&rx_kernel_portable, rate_hz, volts, count}, layouts[0], &other);
    REQUIRE(memcmp(whole.relay, other.relay, sizeof whole.relay) == 0);

    const size_t layout_count = rate_hz < 2e6 ? sizeof layouts / sizeof *layouts : 1;
    for (size_t i = 1; i < layout_count; i++) {
        receive(in, layouts[i], &other);
        REQUIRE(memcmp(&whole, &other, sizeof whole) == 0);
    }

    volts[count - 1] = NAN;
    receive(in, layouts[2], &other);
    REQUIRE(!other.finite);

    for (size_t i = 0; i < count; i++)
        volts[i] = volts[i] > 0 ? FLT_MAX : -FLT_MAX;
    receive(in, layouts[0], &other);
    REQUIRE(other.finite);
    for (size_t i = 0; i < other.count; i++)
        REQUIRE(isfinite(other.level_v[i] + other.deviation_hz[i]) && !other.relay[i]);
    free(volts);
}

int main(void)
{
    /* The ends of the range, the most taps, and either side of the second stage's arrival. */
    const double rates_hz[] = {8e3, 15999.9, 44100.5, 256499, 256500, 1e6, 10e6};
    const rx_kernel *kernels[RX_MAX_KERNELS];
    const size_t kernel_count = rx_kernels(kernels);
    for (size_t k = 0; k < kernel_count; k++) {
        for (size_t r = 0; r < sizeof rates_hz / sizeof *rates_hz; r++)
            check_rate(kernels[k], rates_hz[r]);
        printf("%s kernel: ok\n", kernels[k]->name);
    }
    REQUIRE(!rx_create(&(rx_settings){2040, NAN, 0.205, 0.175}, &rx_kernel_portable));
    return EXIT_SUCCESS;
}
