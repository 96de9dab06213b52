// SIMD batches with one cell a lane. They are the compiler's own vector types, so that a batch
// of doubles and a batch of single-precision complex numbers have the same lanes.
#pragma once

#include <complex>
#include <cstddef>
#include <cstring>
#include <utility>

namespace slabfem
{
#if defined(__AVX512F__)
inline constexpr unsigned n_lanes = 8;
#elif defined(__AVX__)
inline constexpr unsigned n_lanes = 4;
#else
inline constexpr unsigned n_lanes = 2;
#endif

using Batch = double __attribute__((vector_size(8 * n_lanes)));

using FloatBatch = float __attribute__((vector_size(4 * n_lanes)));

/// Real and imaginary parts alternate. The built-in operators act on each part alone.
using ComplexBatch = float __attribute__((vector_size(8 * n_lanes)));
using ComplexFloat = std::complex<float>;

inline Batch broadcast(double value)
{
  return Batch{} + value;
}

inline double *lanes(Batch *batches)
{
  return reinterpret_cast<double *>(batches);
}

inline const double *lanes(const Batch *batches)
{
  return reinterpret_cast<const double *>(batches);
}

/// `values` must be aligned.
inline const Batch *batches(const double *values)
{
  return reinterpret_cast<const Batch *>(values);
}

inline double sum_of_lanes(Batch batch)
{
  double sum = 0;
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    sum += batch[lane];
  return sum;
}

/// For any alignment.
inline Batch load(const double *values)
{
  Batch batch;
  std::memcpy(&batch, values, sizeof(batch));
  return batch;
}

inline void store(Batch batch, double *values)
{
  std::memcpy(values, &batch, sizeof(batch));
}

namespace internal
{
template <std::size_t... i>
ComplexBatch interleave(FloatBatch real, FloatBatch imaginary, std::index_sequence<i...>)
{
  return __builtin_shufflevector(real, imaginary, (i / 2 + i % 2 * n_lanes)...);
}

template <unsigned part, std::size_t... i>
Batch extract(ComplexBatch a, std::index_sequence<i...>)
{
  const FloatBatch parts = __builtin_shufflevector(a, a, (2 * i + part)...);
  return __builtin_convertvector(parts, Batch);
}

template <std::size_t... i>
ComplexBatch multiply(ComplexBatch a, ComplexBatch b, std::index_sequence<i...>)
{
  const ComplexBatch signs{(i % 2 == 0 ? -1.0F : 1.0F)...};
  const ComplexBatch real = __builtin_shufflevector(a, a, (i / 2 * 2)...);
  const ComplexBatch imaginary = __builtin_shufflevector(a, a, (i / 2 * 2 + 1)...);
  const ComplexBatch swapped = __builtin_shufflevector(b, b, (i ^ 1U)...);
  return real * b + signs * imaginary * swapped;
}
} // namespace internal

inline ComplexBatch complex_batch(Batch real, Batch imaginary)
{
  return internal::interleave(__builtin_convertvector(real, FloatBatch),
                              __builtin_convertvector(imaginary, FloatBatch),
                              std::make_index_sequence<2 * n_lanes>());
}

/// Each lane twice, so that the built-in product scales a complex batch.
inline ComplexBatch doubled(FloatBatch a)
{
  return internal::interleave(a, a, std::make_index_sequence<2 * n_lanes>());
}

/// The real (0) or imaginary (1) parts.
template <unsigned part>
Batch part_of(ComplexBatch a)
{
  return internal::extract<part>(a, std::make_index_sequence<n_lanes>());
}

inline Batch multiply(Batch a, Batch b)
{
  return a * b;
}

/// The complex product, lane by lane.
inline ComplexBatch multiply(ComplexBatch a, ComplexBatch b)
{
  return internal::multiply(a, b, std::make_index_sequence<2 * n_lanes>());
}
} // namespace slabfem
