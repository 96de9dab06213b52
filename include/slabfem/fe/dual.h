// Sacado's numbers that carry derivatives, made fit to stand in deal.II's tensors.
#pragma once

#include <deal.II/base/template_constraints.h>

// The directions do not depend on each other, and GCC vectorises Sacado's loops only if it is told.
#if defined(__GNUC__) && !defined(__clang__) && !defined(SACADO_FAD_DERIV_LOOP)
#define SACADO_FAD_DERIV_LOOP(I, SZ) _Pragma("GCC ivdep") for (int I = 0; I < (SZ); ++I)
#endif
#include <Sacado.hpp>

namespace slabfem::fe
{
/// The derivatives that one pass over a cell gives. A fixed number needs no allocation.
inline constexpr int n_directions = 12;

using Dual = Sacado::Fad::SFad<double, n_directions>;

/// A Dual, or an expression template that gives one.
template <class T>
concept DualValued =
    std::is_class_v<T> && std::is_same_v<typename Sacado::BaseExprType<T>::type, Dual>;

template <class T, class U>
concept DualFactors = (DualValued<T> && (DualValued<U> || std::is_arithmetic_v<U>)) ||
                      (std::is_arithmetic_v<T> && DualValued<U>);
} // namespace slabfem::fe

template <slabfem::fe::DualValued T>
struct dealii::EnableIfScalar<T>
{
  using type = T;
};

template <class T, class U>
requires slabfem::fe::DualFactors<T, U>
struct dealii::internal::ProductTypeImpl<T, U>
{
  using type = slabfem::fe::Dual;
};
