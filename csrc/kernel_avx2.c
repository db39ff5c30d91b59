/* AVX2 and FMA. Only the marked functions use them, so one build runs on any x86-64 CPU. */
#include "kernel.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))

#include <immintrin.h>
#include <stdbool.h>
#include <stdint.h>

#if defined(__GNUC__) || defined(__clang__)
#define AVX2 __attribute__((target("avx2,fma")))
#else
#define AVX2 /* MSVC allows the intrinsics in any function */
#endif

#ifdef _MSC_VER
#include <intrin.h>

static bool cpu_has_avx2(void)
{
    const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28, avx2 = 1 << 5, ymm_saved = 6;
    int registers[4];
    __cpuid(registers, 0);
    if (registers[0] < 7)
        return false;
    __cpuid(registers, 1);
    if ((registers[2] & fma_osxsave_avx) != fma_osxsave_avx)
        return false;
    __cpuidex(registers, 7, 0);
    return (registers[1] & avx2) && (_xgetbv(0) & ymm_saved) == ymm_saved;
}
#else
static bool cpu_has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#endif

enum {
    PREFETCH_BYTES = 16384,
    FLUSH_DENORMALS = 0x8040 /* MXCSR's FTZ and DAZ */
};

/* Fetching into L2, far ahead, hides the memory's latency; fetching into L1 took twice as long.
   The address may lie past the buffer: harmless to prefetch, but not to form as a pointer sum. */
AVX2 static inline void prefetch_ahead(const void *address)
{
    _mm_prefetch((const char *)((uintptr_t)address + PREFETCH_BYTES), _MM_HINT_T1);
}

/* Eight named accumulators, because compilers leave an array of them in memory at -O2. */
#define EACH_OF_8(STEP) STEP(0) STEP(1) STEP(2) STEP(3) STEP(4) STEP(5) STEP(6) STEP(7)
#define CLEAR(i) __m256 sum##i = _mm256_setzero_ps();
#define ADD(i, factor) sum##i = _mm256_fmadd_ps(factor, _mm256_loadu_ps(from + 8 * i), sum##i);
#define ADD_PART(i) ADD(i, (i < RX_ROW_SUMS / 2 ? even : odd))
#define ADD_TAP(i) ADD(i, tap)
#define STORE(i) _mm256_storeu_ps(out + 8 * i, sum##i);

AVX2 static void dot_rows(const float *rows, size_t row_count, size_t row_length,
                          const float *taps, float *sums)
{
    /* Many x86 CPUs take a hundred cycles for each operation on a denormal sample. */
    const unsigned callers_mode = _mm_getcsr();
    _mm_setcsr(callers_mode | FLUSH_DENORMALS);
    const __m256i reversed = _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0);
    for (size_t r = 0; r < row_count; r++, rows += row_length, sums += RX_ROW_SUMS) {
        EACH_OF_8(CLEAR)
        const float *from = taps;
        for (size_t n = 0; n < row_length / 2; n += RX_LANES) {
            prefetch_ahead(rows + 2 * n);
            const __m256 front = _mm256_loadu_ps(rows + n);
            const __m256 back = _mm256_permutevar8x32_ps(
                _mm256_loadu_ps(rows + row_length - RX_LANES - n), reversed);
            const __m256 even = _mm256_add_ps(front, back), odd = _mm256_sub_ps(front, back);
            EACH_OF_8(ADD_PART)
            from += RX_ROW_SUMS * RX_LANES;
        }
        const __m256 low = _mm256_hadd_ps(_mm256_hadd_ps(sum0, sum1), _mm256_hadd_ps(sum2, sum3));
        const __m256 high = _mm256_hadd_ps(_mm256_hadd_ps(sum4, sum5), _mm256_hadd_ps(sum6, sum7));
        _mm256_storeu_ps(sums, _mm256_add_ps(_mm256_permute2f128_ps(low, high, 0x20),
                                             _mm256_permute2f128_ps(low, high, 0x31)));
    }
    _mm_setcsr(callers_mode);
}

AVX2 static void fir(const float *in, size_t count, const float *taps, size_t tap_count,
                     float *out)
{
    for (size_t i = 0; i < count; i += RX_FIR_STEP, out += RX_FIR_STEP) {
        EACH_OF_8(CLEAR)
        for (size_t k = 0; k < tap_count; k++) {
            const __m256 tap = _mm256_set1_ps(taps[k]);
            const float *from = in + i + k;
            EACH_OF_8(ADD_TAP)
        }
        EACH_OF_8(STORE)
    }
}

AVX2 static void narrow(const void *in, size_t count, float *out)
{
    const __m256d top = _mm256_set1_pd(RX_NARROW_LIMIT_V);
    const __m256d bottom = _mm256_set1_pd(-RX_NARROW_LIMIT_V);
    const char *from = in;
    for (; count >= 4; count -= 4, from += 4 * sizeof(double), out += 4) {
        prefetch_ahead(from);
        const __m256d volts = _mm256_loadu_pd((const void *)from);
        const __m256d limited = _mm256_max_pd(_mm256_min_pd(volts, top), bottom);
        _mm_storeu_ps(out, _mm256_cvtpd_ps(_mm256_add_pd(limited, _mm256_sub_pd(volts, volts))));
    }
    rx_kernel_portable.narrow(from, count, out);
}

const rx_kernel *rx_kernel_avx2(void)
{
    static const rx_kernel kernel = {"avx2", dot_rows, fir, narrow};
    return cpu_has_avx2() ? &kernel : NULL;
}

#else

const rx_kernel *rx_kernel_avx2(void)
{
    return NULL;
}

#endif
