/* The caller's samples, read where they lie. */
#ifndef RX_BLOCK_H
#define RX_BLOCK_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef enum { RX_FLOAT32, RX_FLOAT64, RX_INT16 } rx_sample_type;

/* The samples need not be aligned, and the stride may be zero or negative. */
typedef struct {
    const char *first;
    size_t count;
    ptrdiff_t stride_bytes;
    rx_sample_type type;
    float volts_per_count; /* for RX_INT16; the other types are volts */
} rx_block;

static inline size_t rx_sample_bytes(rx_sample_type type)
{
    if (type == RX_INT16)
        return sizeof(int16_t);
    return type == RX_FLOAT32 ? sizeof(float) : sizeof(double);
}

static inline rx_block rx_slice(rx_block block, size_t start, size_t count)
{
    block.first += (ptrdiff_t)start * block.stride_bytes;
    block.count = count;
    return block;
}

/* Counts are scaled in single precision, here and in every kernel, so that both round alike. */
static inline double rx_volts(rx_block block, size_t index)
{
    const char *sample = block.first + (ptrdiff_t)index * block.stride_bytes;
    if (block.type == RX_FLOAT32) {
        float volts;
        memcpy(&volts, sample, sizeof volts);
        return volts;
    }
    if (block.type == RX_FLOAT64) {
        double volts;
        memcpy(&volts, sample, sizeof volts);
        return volts;
    }
    int16_t count;
    memcpy(&count, sample, sizeof count);
    return (float)count * block.volts_per_count;
}

static inline bool rx_all_finite(rx_block block)
{
    for (size_t i = 0; i < block.count; i++)
        if (!isfinite(rx_volts(block, i)))
            return false;
    return true;
}

#endif
