/* Vector instructions: types of several numbers, and kernels that are compiled for several kinds of CPU.

   A function marked VECTORISED is compiled for the baseline CPU and for AVX2 with FMA, and the loader picks one. VECTORISED_WIDE adds
   AVX-512, which pays only in kernels with long runs of numbers. Such a function is static, and no other has its name, since clang 14
   makes its selector a global symbol. If the compiler's flags already ask for AVX2, there is only the one version that they describe. */
#pragma once
#include "sys/compat.h"

#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__AVX2__) || !defined(__has_attribute)
  #define CHOSEN_AT_LOAD_TIME 0
#elif __has_attribute(target_clones)
  #define CHOSEN_AT_LOAD_TIME 1
#else
  #define CHOSEN_AT_LOAD_TIME 0
#endif

#if !CHOSEN_AT_LOAD_TIME
  #define VECTORISED
  #define VECTORISED_WIDE
#elif defined(__clang__) || __GNUC__ < 12
  #define VECTORISED      __attribute__((target_clones("fma", "default")))
  #define VECTORISED_WIDE __attribute__((target_clones("avx512f", "fma", "default")))
#else
  #define VECTORISED      __attribute__((target_clones("arch=x86-64-v3", "default")))
  #define VECTORISED_WIDE __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#endif

/* For the pieces of such a kernel, which must be compiled with it. */
#define INLINED static inline __attribute__((always_inline))

/* Four and eight scalars at any address. */
typedef PetscScalar Quad __attribute__((vector_size(4 * sizeof(PetscScalar)), aligned(sizeof(PetscScalar)), may_alias));
typedef PetscScalar Octet __attribute__((vector_size(8 * sizeof(PetscScalar)), aligned(sizeof(PetscScalar)), may_alias));

/* The same in single precision, and the integers that select from those. */
typedef float   FloatQuad __attribute__((vector_size(4 * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef float   FloatOctet __attribute__((vector_size(8 * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef int32_t IntOctet __attribute__((vector_size(8 * sizeof(int32_t)), aligned(sizeof(int32_t)), may_alias));

/* The vector of the given entries of a and b, where those of b are counted after those of a. `Indices` is a vector type of integers that
   have the size and the number of those entries. */
#if defined(__clang__)
  #define Permuted(Indices, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
  #define Permuted(Indices, a, b, ...) __builtin_shuffle(a, b, (Indices){__VA_ARGS__})
#endif

/* to[k] = from[index[k]], which is one instruction with AVX2. */
INLINED void FloatOctetPermute(const FloatOctet *from, const IntOctet *index, FloatOctet *to)
{
#if defined(__clang__)
  const FloatOctet v = *from;
  const IntOctet   i = *index;

  *to = (FloatOctet){v[i[0]], v[i[1]], v[i[2]], v[i[3]], v[i[4]], v[i[5]], v[i[6]], v[i[7]]};
#else
  *to               = __builtin_shuffle(*from, *index);
#endif
}

/* Sets *to to the four numbers twice. Only in this form does GCC do that in a single load. */
INLINED void FloatQuadRepeat(const FloatQuad *from, FloatOctet *to)
{
#if defined(__SIZEOF_INT128__) && !defined(__clang__)
  typedef __int128 Half __attribute__((aligned(1), may_alias));
  typedef __int128 Whole __attribute__((vector_size(sizeof(FloatOctet))));

  *to = (FloatOctet)(Whole){*(const Half *)from, *(const Half *)from};
#else
  const FloatQuad v = *from;

  *to = (FloatOctet){v[0], v[1], v[2], v[3], v[0], v[1], v[2], v[3]};
#endif
}

/* Whether an Octet fits in a register of a VECTORISED_WIDE kernel. Elsewhere it gives the same results, but more slowly than two Quads. */
INLINED PetscBool HasOctets(void)
{
#if CHOSEN_AT_LOAD_TIME
  return __builtin_cpu_supports("avx512vl") ? PETSC_TRUE : PETSC_FALSE;
#elif defined(__AVX512F__)
  return PETSC_TRUE;
#else
  return PETSC_FALSE;
#endif
}
