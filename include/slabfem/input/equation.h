// The base of an application: its coefficients, as members, and the terms made of them.
//
//   class Heat : public slabfem::Equation
//   {
//   public:
//     Heat() : Equation({.name = "heat", .formula = "u_t − ∇·(a∇u) = f"}) {}
//
//   private:
//     Coefficient a{*this, "Conductivity", "1", "a, the conductivity."};
//
//     Terms terms() const override { return mass(u_t) + diffusion(u, a); }
//   };
#pragma once

#include <slabfem/input/coefficient.h>
#include <slabfem/input/settings.h>
#include <slabfem/input/terms.h>

#include <string>
#include <utility>
#include <vector>

namespace slabfem
{
class Equation
{
public:
  struct Description
  {
    /// The program is slabfem-NAME.
    std::string name;
    /// For --help and the log.
    std::string formula;
    /// Those that it serves beside Galerkin's.
    std::vector<SpaceMethod> methods{};
    /// Those that it serves beside cG and dG.
    std::vector<Scheme> schemes{};
  };

  explicit Equation(Description description) : about(std::move(description)) {}
  Equation(const Equation &) = delete;
  Equation &operator=(const Equation &) = delete;
  virtual ~Equation() = default;

  /// The left-hand side; the right one is `Source`.
  virtual Terms terms() const = 0;

  const Description &description() const { return about; }
  /// In the order of their declaration.
  const std::vector<Coefficient *> &coefficients() const { return declared; }

protected:
  static constexpr Unknown u{};
  static constexpr TimeDerivative u_t{1};
  static constexpr TimeDerivative u_tt{2};

private:
  friend class Coefficient;

  Description about;
  std::vector<Coefficient *> declared;
};
} // namespace slabfem
