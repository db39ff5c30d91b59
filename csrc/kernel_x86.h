/* What the x86-64 kernels share. Only marked functions use the newer instructions, so one build
   runs on any x86-64 CPU. */
#ifndef RX_KERNEL_X86_H
#define RX_KERNEL_X86_H

#include "kernel.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define RX_X86

#include <immintrin.h>

#if defined(__GNUC__) || defined(__clang__)
#define AVX2 __attribute__((target("avx2,fma")))
#define AVX512 __attribute__((target("avx2,fma,avx512f,avx512dq")))
#define INLINE static inline __attribute__((always_inline))
#else
#define AVX2 /* MSVC allows the intrinsics in any function */
#define AVX512
#define INLINE static __forceinline
#endif

extern const rx_kernel rx_kernel_avx2, rx_kernel_avx512;

/* The filters at the baseband rate gain nothing from wider registers, so both kernels use these. */
AVX2 void rx_fir_avx2(const float *in, size_t count, const rx_filter *filter, float *out);
AVX2 void rx_slide_avx2(const float *in, size_t count, const rx_window *window, float *mean,
                        float *tone);

/* Many x86 CPUs take a hundred cycles for each operation on a denormal sample. Returns the mode to
   give back to _mm_setcsr. */
INLINE unsigned flush_denormals(void)
{
    const unsigned callers_mode = _mm_getcsr(), ftz_and_daz = 0x8040;
    _mm_setcsr(callers_mode | ftz_and_daz);
    return callers_mode;
}

/* A folded row is read from both ends at once, which the CPU's own prefetcher cannot follow. So
   these ask, in order, for `bytes` that lie ahead: far ahead into L2, and then into L1. Fetching
   only into L1 takes twice as long. The address may lie past the buffer: harmless to prefetch, but
   not to form as a pointer sum. */
enum { LINE_BYTES = 64, FAR_BYTES = 32768, NEAR_BYTES = 8192 };

INLINE void prefetch_far(const char *address, size_t bytes)
{
    for (size_t line = 0; line < bytes; line += LINE_BYTES)
        _mm_prefetch((const char *)((uintptr_t)address + FAR_BYTES + line), _MM_HINT_T1);
}

INLINE void prefetch_near(const char *address, size_t bytes)
{
    for (size_t line = 0; line < bytes; line += LINE_BYTES)
        _mm_prefetch((const char *)((uintptr_t)address + NEAR_BYTES + line), _MM_HINT_T0);
}

#endif
#endif
