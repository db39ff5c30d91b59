/* Asks the CPU which kernels it can run. */
#include "kernel_x86.h"

#if defined(RX_X86) && defined(_MSC_VER)
#include <intrin.h>

/* The CPU has these features of CPUID leaf 7, and the system saves the registers that they use. */
static bool cpu_has(int features, unsigned saved_state)
{
    const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
    int registers[4];
    __cpuid(registers, 0);
    if (registers[0] < 7)
        return false;
    __cpuid(registers, 1);
    if ((registers[2] & fma_osxsave_avx) != fma_osxsave_avx)
        return false;
    __cpuidex(registers, 7, 0);
    return (registers[1] & features) == features && (_xgetbv(0) & saved_state) == saved_state;
}

#define HAS_AVX2 cpu_has(1 << 5, 0x06)
#define HAS_AVX512 cpu_has(1 << 16 | 1 << 17, 0xe6)
#else
#define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define HAS_AVX512 (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
#endif

size_t rx_kernels(const rx_kernel *kernels[RX_MAX_KERNELS])
{
    size_t count = 0;
#ifdef RX_X86
    if (HAS_AVX2 && HAS_AVX512)
        kernels[count++] = &rx_kernel_avx512;
    if (HAS_AVX2)
        kernels[count++] = &rx_kernel_avx2;
#endif
    kernels[count++] = &rx_kernel_portable;
    return count;
}
